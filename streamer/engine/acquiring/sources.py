"""Where a session's events come from: a live stream, or a file."""

import logging
import math
import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from itertools import islice
from pathlib import Path

import msgspec

from nodes.channels.resolve import unknowns
from nodes.collect.cap import Cap
from nodes.errors import BadInput
from nodes.lsl.markers import Marker, markers
from nodes.lsl.receiver import Receiver, attach
from nodes.lsl.roster import Claim
from nodes.messages import Clock, Gap, Samples, Signal, Stall
from nodes.signal import montage
from replay.node import Replay
from replay.records.contents import Header, describe_channels
from replay.records.writing import RecordWriter
from streamer.engine.acquiring.feed import Feed
from streamer.engine.acquiring.recovery import INTERRUPTED, take_up
from streamer.engine.wire.orders import File
from streamer.engine.wire.plan import Plan
from streamer.engine.wire.protocol import Open
from streamer.engine.wire.timeline import Timeline

log = logging.getLogger(__name__)
_EARLY_SECONDS = 5.0  # for which a marker waits for its session to begin


def check_channels(plan: Plan, signal: Signal) -> None:
    """Refuses a signal that no model could take, before there is a record of it."""
    for graph in plan.graphs:
        step = graph.find(montage.Montage)
        if step and issubclass(step.cls, Cap):
            if not any(channel.kind == "eeg" for channel in signal.channels):
                raise BadInput(" ".join(unknowns(signal.channels)))
            for sentence in unknowns(signal.channels):
                log.warning("%s It is recorded all the same, but cannot be trained on without that.", sentence)
        elif step and all(earlier.cls.__module__.startswith("nodes.") for earlier in graph.upstream(step.name)):
            montage.check(step.settings, signal)


def play_file(opened: Open, feed: Feed, stop: threading.Event) -> None:
    from replay.readers import open_recording
    from replay.selection import Selection

    file = opened.order.source
    assert isinstance(file, File)
    recording = open_recording(file.path, opened.order.hints, Selection(file.start, file.stop, file.annotation))
    check_channels(feed.host.plan, recording.signal)
    node = Replay(Replay.Settings(file.speed, file.chunk), recording.signal)
    messages, timeline = node.messages(recording), Timeline(Clock(recording.signal.rate))
    for message in islice(messages, opened.past.checkpoint if opened.past else 0):
        timeline.follow(message)
    feed.begin(recording.signal, timeline)
    feed.announce()
    for message in node.paced(messages, stop):
        if not feed.wait_for_graph(stop):
            return
        feed.add(message)


class LiveSource:
    def __init__(self, opened: Open, feed: Feed, claim: Claim, stop: threading.Event) -> None:
        assert opened.order.live
        self.opened, self.feed, self.claim, self.stop = opened, feed, claim, stop
        self.order, self.live, self.plan = opened.order, opened.order.live, feed.host.plan

    def run(self) -> None:
        heard = self.claim.heard
        for name in self.live.markers:
            threading.Thread(target=self._mark, args=(name,), daemon=True, name=f"markers {name}").start()
        if not (receiver := self._attach()):
            return
        try:
            interrupted = self.feed.begun
            if not interrupted:
                check_channels(self.plan, receiver.signal)
                header = self._header(receiver)
                writer = RecordWriter(Path(self.live.record), header) if self.live.record else None
                self.feed.begin(receiver.signal, Timeline(Clock(receiver.signal.rate)), writer)
                self.feed.announce(header)
            self._pass_on(receiver, (heard or time.time()) if interrupted else None)
        finally:
            receiver.close()

    def _attach(self) -> Receiver | None:
        if self.claim.identity is None:
            self._take_up()
            return attach(self.live.stream, self.order.hints, self.stop, self.claim)
        # Reading a long record takes seconds. Where the device is known, liblsl gathers its samples meanwhile.
        with ThreadPoolExecutor(1) as pool:
            taking = pool.submit(self._take_up)
            receiver = attach(self.live.stream, self.order.hints, self.stop, self.claim)
            taking.result()
        return receiver

    def _take_up(self) -> None:
        try:
            if self.opened.past:
                take_up(self.opened.past, self.live, self.feed)
        except BaseException:
            self.stop.set()
            raise
        if self.feed.begun and self.feed.timeline.ended:
            self.stop.set()

    def _pass_on(self, receiver: Receiver, lost_since: float | None) -> None:
        feed, timeline, rate = self.feed, self.feed.timeline, receiver.signal.rate
        wanted = None if self.live.duration is None else round(self.live.duration * rate)
        timed = bool(self.live.markers) or self.plan.has_sinks
        unbroken = False  # whether the last message held samples
        for message in receiver.messages():
            if not isinstance(message, Samples):
                self._add_note(message)
                unbroken = False
                continue
            assert message.stamps is not None
            if not unbroken:
                if lost_since is not None:
                    self._add_note(Gap(0, _seconds_lost(timeline, message, time.time() - lost_since), INTERRUPTED))
                lost_since, unbroken = None, True
                feed.shift = receiver.clock.shift(float(message.stamps[-1])) if timed else None
            if wanted is not None and (left := max(0, wanted - timeline.samples)) <= len(message.data):
                feed.add(Samples(message.data[:left], message.stamps[:left]))
                return
            feed.add(message)
            if timed:
                feed.shift = receiver.clock.shift(float(message.stamps[-1]))
            feed.wait_for_room(self.stop)
            # Windows end on whole steps, so gathering samples up to the next one delays no score.
            if len(message.data) < 2 * (step := feed.step * rate):
                receiver.gather = max(1, math.ceil(step - timeline.clock.count % step - 1e-6))

    def _add_note(self, note: Gap | Stall) -> None:
        """The receiver's own clock began when it attached, which may be midway through the session."""
        t = self.feed.t
        self.feed.add(
            Gap(t, t + (note.end - note.start), note.reason) if isinstance(note, Gap) else Stall(t, note.reason)
        )

    def _mark(self, name: str) -> None:
        early: deque[tuple[Marker | None, float]] = deque()  # they may bear the timestamps of the first samples
        try:
            for marker in markers(name, self.stop):
                early.append((marker, now := time.monotonic()))
                while early and (self.feed.announced or now - early[0][1] > _EARLY_SECONDS):
                    oldest, _ = early.popleft()
                    if self.feed.announced:
                        self.feed.place(oldest)
        except BadInput as error:
            log.warning("The markers of '%s' are not being recorded: %s", self.order.subject, error)

    def _header(self, receiver: Receiver) -> Header:
        from importlib.metadata import version

        models = [
            {"id": b.model, "classes": b.classes, "config": b.config, "graph": b.table} for b in self.plan.branches
        ]
        return Header(
            subject=self.order.subject,
            session=self.order.session,
            started=datetime.now().astimezone().isoformat(timespec="milliseconds"),
            stream=self.live.stream,
            rate=receiver.signal.rate,
            channels=describe_channels(receiver.signal),
            identity=self.claim.identity or {},
            metadata=receiver.metadata,
            hints=msgspec.to_builtins(self.order.hints),
            markers=list(self.live.markers),
            duration=self.live.duration,
            models=models,
            software=f"eeg-streamer {version('eeg-streamer')}",
        )


def _seconds_lost(timeline: Timeline, first: Samples, by_wall_clock: float) -> float:
    """By the sender's timestamps, unless its clock was reset meanwhile."""
    if timeline.last_stamp is not None and first.stamps is not None and len(first.stamps):
        lost = float(first.stamps[0] - timeline.last_stamp) - 1 / timeline.clock.rate
        if 0 <= lost <= 100 * (by_wall_clock + 1):  # a player may run faster than real time
            return lost
    return max(0.0, by_wall_clock)
