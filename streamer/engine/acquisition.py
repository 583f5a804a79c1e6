"""The thread that brings one session's signal in, from a live stream or a file."""

import logging
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from itertools import islice
from pathlib import Path

import msgspec

from nodes.errors import BadInput
from nodes.lsl.markers import markers
from nodes.lsl.receiver import Receiver, attach
from nodes.messages import End, Gap, Mark, Samples, Signal, Stall
from nodes.signal import montage
from replay.node import Replay
from replay.records.contents import Header, describe_channels
from replay.records.writing import RecordWriter
from streamer.engine.backlog import Backlog
from streamer.engine.feed import Feed, Timeline
from streamer.engine.host import Host
from streamer.engine.protocol import Attached, Failure, File, Live, Open, Rejoined
from streamer.engine.recovery import Recorded, TakenUp, take_up
from streamer.engine.traces import Tracer

log = logging.getLogger(__name__)
_MAX_HELD_BYTES = 256 << 20  # with no record to wait in; past this, samples wait in liblsl


class Acquisition:
    def __init__(self, opened: Open, host: Host, turn: threading.Condition, traces: bool) -> None:
        self.opened, self.order, self.host, self.turn = opened, opened.order, host, turn
        self.feed: Feed | None = None
        self.recorded: Recorded = {}
        self.stop = threading.Event()
        self.rest = 0.0  # seconds to let samples gather after each small chunk
        self._traces = traces
        self.thread = threading.Thread(target=self._run, daemon=True, name=f"source {self.order.session}")

    def watch(self, traces: bool) -> None:
        self._traces = traces
        if self.feed:
            self.feed.tracer = Tracer(self.order.session, self.feed.signal) if traces else None

    def _run(self) -> None:
        source, problem, bad_input = self.order.source, "", False
        try:
            self._play(source) if isinstance(source, File) else self._receive(source)
        except BadInput as error:
            problem, bad_input = str(error), True
        except Exception as error:
            problem = f"{type(error).__name__}: {error}"
        self.stop.set()
        with self.turn:
            if problem or not self.feed:
                self.host.up.send(Failure(self.order.session, -1, self.host.plan.source, problem, bad_input))
            if self.feed:
                self.feed.add(End(self.feed.timeline.clock.t))

    def _check(self, signal: Signal) -> None:
        for graph in self.host.plan.graphs:
            step = graph.find(montage.Montage)
            if step and all(earlier.cls.__module__.startswith("nodes.") for earlier in graph.upstream(step.name)):
                montage.check(step.settings, signal)

    def _attach(self, signal: Signal, timeline: Timeline, backlog: Backlog, identity: dict[str, str]) -> Feed:
        with self.turn:
            self.feed = Feed(self.order, signal, timeline, backlog, self.host)
            self.watch(self._traces)
            self.host.up.send(Attached(self.order.session, signal, identity, self.recorded))
        return self.feed

    def _play(self, file: File) -> None:
        from replay.readers import open_recording
        from replay.selection import Selection

        recording = open_recording(file.path, self.order.hints, Selection(file.start, file.stop, file.annotation))
        self._check(recording.signal)
        node, timeline = (
            Replay(Replay.Settings(file.speed, file.chunk), recording.signal),
            Timeline(recording.signal.rate),
        )
        messages = node.messages(recording)
        for message in islice(messages, self.opened.number):
            timeline.follow(message)
        feed = self._attach(recording.signal, timeline, Backlog(None, self.opened.number), {})
        for message in node.paced(messages, self.stop):
            with self.turn:
                self.turn.wait_for(lambda: feed.keeping_up or self.stop.is_set())
                if self.stop.is_set():
                    return
                feed.add(message)

    def _take_up(self) -> TakenUp | None:
        try:
            taken = take_up(self.opened)
        except Exception:
            self.stop.set()
            raise
        if taken:
            self.recorded = taken.recorded
            feed = self._attach(taken.signal, taken.timeline, taken.backlog, taken.identity)
            with self.turn:
                feed.add(Stall(feed.timeline.clock.t, "Acquisition was interrupted. Reconnecting to the stream."))
            if feed.timeline.ended:
                self.stop.set()
        return taken

    def _receive(self, live: Live) -> None:
        # Reading a long record takes seconds. Where the device is known, liblsl gathers its samples meanwhile.
        with ThreadPoolExecutor(1) as pool:
            taking, identity, heard = pool.submit(self._take_up), self.opened.identity, time.time()
            if identity is None and (taken := taking.result()):
                identity, heard = taken.identity, taken.written
            receiver = attach(live.stream, self.order.hints, self.stop, identity and identity | {"heard": repr(heard)})
            lost_since = taken.written if (taken := taking.result()) else None
        if receiver is None:
            return
        try:
            if self.feed is None:
                self._check(receiver.signal)
                writer = None
                if live.record:
                    header = self._header(live, receiver.signal, receiver.identity, receiver.metadata)
                    writer = RecordWriter.create(Path(live.record), header)
                self._attach(receiver.signal, Timeline(receiver.signal.rate), Backlog(writer), receiver.identity)
            for name in live.markers:
                threading.Thread(target=self._mark, args=(name,), daemon=True).start()
            self._pass_on(receiver, live.duration, lost_since)
        finally:
            receiver.close()

    def _pass_on(self, receiver: Receiver, duration: float | None, lost_since: float | None) -> None:
        assert self.feed
        feed, timeline, rate = self.feed, self.feed.timeline, self.feed.signal.rate
        wanted = None if duration is None else round(duration * rate)
        known = receiver.identity["uid"] if lost_since is None else ""
        for message in receiver.messages():
            with self.turn:
                if receiver.identity["uid"] != known:
                    known = receiver.identity["uid"]
                    self._rejoined(feed, receiver.identity)
                if feed.backlog.bytes_held > _MAX_HELD_BYTES:
                    self.turn.wait_for(lambda: feed.backlog.bytes_held <= _MAX_HELD_BYTES or self.stop.is_set())
                if isinstance(message, Samples):
                    if lost_since is not None:
                        lost, lost_since = _seconds_lost(timeline, message, time.time() - lost_since), None
                        feed.add(Gap(timeline.clock.t, timeline.clock.t + lost, "acquisition was interrupted"))
                    if wanted is not None and (left := max(0, wanted - timeline.samples)) <= len(message.data):
                        feed.add(
                            Samples(message.data[:left], None if message.stamps is None else message.stamps[:left])
                        )
                        feed.add(End(timeline.clock.t))
                        return
                # The receiver's own clock began when it attached, which may be midway through the session.
                elif isinstance(message, Gap):
                    message = Gap(timeline.clock.t, timeline.clock.t + message.end - message.start, message.reason)
                elif isinstance(message, Stall):
                    message = Stall(timeline.clock.t, message.reason)
                feed.add(message)
            if self.rest and isinstance(message, Samples) and len(message.data) < 2 * self.rest * rate:
                time.sleep(self.rest)

    def _rejoined(self, feed: Feed, identity: dict[str, str]) -> None:
        """After a crash, the stream to look for is the present one."""
        self.host.up.send(Rejoined(self.order.session, identity))
        if feed.backlog.writer:
            feed.backlog.writer.add_device(identity, feed.timeline.clock.t)

    def _mark(self, name: str) -> None:
        assert self.feed
        try:
            for text, age in markers(name, self.stop):
                with self.turn:
                    self.feed.add(Mark(max(0.0, self.feed.timeline.clock.t - age), text))
        except BadInput as error:
            log.warning("Markers are not being recorded: %s", error)

    def _header(self, live: Live, signal: Signal, identity: dict[str, str], metadata: str) -> Header:
        from importlib.metadata import version

        models = [
            {"id": b.model, "classes": b.classes, "config": b.config, "graph": b.table} for b in self.host.plan.branches
        ]
        return Header(
            subject=self.order.subject,
            session=self.order.session,
            started=datetime.now().astimezone().isoformat(timespec="milliseconds"),
            stream=live.stream,
            rate=signal.rate,
            channels=describe_channels(signal),
            identity=identity,
            metadata=metadata,
            hints=msgspec.to_builtins(self.order.hints),
            markers=list(live.markers),
            duration=live.duration,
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
