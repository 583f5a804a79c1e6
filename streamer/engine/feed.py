"""One session's timeline in the acquiring process: it numbers each event, records it, and sends it into the graph."""

import time
from collections import deque
from typing import Any

from nodes.messages import Clock, End, Gap, Mark, Message, Samples, Signal, Stall
from replay.records.contents import PAUSED, Unscored
from replay.records.reading import Event
from streamer.engine.backlog import Backlog
from streamer.engine.host import Cause, Host
from streamer.engine.protocol import Barrier, Begin, Command, FeedStatus, Noted, Order, Rewind
from streamer.engine.traces import Tracer

CHECKPOINT_SECONDS = 10.0  # of signal: the most that a restarted worker does again, when it was keeping up
BARRIERS_AHEAD = 3
PAUSE_NOTICE = "Scoring is paused. The signal is still being recorded."


class Timeline:
    """What the events so far add up to."""

    def __init__(self, rate: float) -> None:
        self.clock = Clock(rate)
        self.samples = 0
        self.last_stamp: float | None = None
        self.paused_at: float | None = None
        self.stalled = self.ended = False

    def follow(self, message: Message) -> None:
        if isinstance(message, Unscored):
            message = message.samples
        self.clock.follow(message)
        if isinstance(message, Samples):
            self.samples += len(message.data)
            self.stalled = False
            if message.stamps is not None and len(message.stamps):
                self.last_stamp = message.stamps[-1]
        elif isinstance(message, Stall):
            if message.reason == PAUSE_NOTICE:
                self.paused_at = message.t
            else:
                self.stalled = True
        elif isinstance(message, Gap) and message.reason == PAUSED:
            self.paused_at = None
        self.ended |= isinstance(message, End)

    @property
    def state(self) -> str:
        if self.ended:
            return "ending"
        return "paused" if self.paused_at is not None else "no_signal" if self.stalled else "running"


class Feed:
    """The caller holds the worker's lock."""

    def __init__(self, order: Order, signal: Signal, timeline: Timeline, backlog: Backlog, host: Host) -> None:
        self.order, self.signal, self.timeline, self.backlog, self.host = order, signal, timeline, backlog, host
        self.tracer: Tracer | None = None
        self._epoch = -1  # nothing is sent before the first rewind
        self._sent, self._sent_t = 0, 0.0
        self._barriers: deque[int] = deque()
        self._unchecked = 0  # samples since the last barrier
        self._interval = CHECKPOINT_SECONDS * signal.rate

    @property
    def keeping_up(self) -> bool:
        return self._epoch >= 0 and self._sent == self.backlog.number and len(self._barriers) < BARRIERS_AHEAD

    def add(self, message: Message) -> None:
        timeline = self.timeline
        if timeline.ended:
            return
        if isinstance(message, End) and timeline.paused_at is not None:
            self.add(Gap(timeline.paused_at, message.t, PAUSED))
        samples = message if isinstance(message, Samples) else None
        if samples and timeline.paused_at is not None:
            message = Unscored(samples)
        direct, t = self.keeping_up, timeline.clock.t
        event = self.backlog.append(message, t)
        timeline.follow(message)
        if direct:
            self._send(event, time.time())
        if not samples:
            self._announce(message)
        if self.tracer and (trace := self.tracer.add(samples, t)):
            self.host.up.send(trace)

    def obey(self, command: Command) -> None:
        t, paused_at = self.timeline.clock.t, self.timeline.paused_at
        if command.action == "mark":
            self.add(Mark(t, command.text))
        elif command.action == "reset":
            self.add(Gap(t, t, "reset", reset=True))
        elif command.action == "pause" and paused_at is None:
            self.add(Stall(t, PAUSE_NOTICE))
        elif command.action == "resume" and paused_at is not None:
            self.add(Gap(paused_at, t, PAUSED))

    def rewind(self, rewind: Rewind) -> None:
        self._epoch, self._sent, self._unchecked = rewind.epoch, rewind.number, 0
        self._barriers.clear()
        self._push(Begin(self.signal, self.order.subject, rewind.states, rewind.muted), time.time())
        self._catch_up()

    def credit(self, number: int) -> None:
        while self._barriers and self._barriers[0] <= number:
            self._barriers.popleft()
        self.backlog.release(number)
        self._catch_up()

    def _catch_up(self) -> None:
        if self._sent < self.backlog.number:
            for event in self.backlog.since(self._sent):
                if len(self._barriers) >= BARRIERS_AHEAD:
                    break
                self._send(event, time.time() - (self.timeline.clock.t - event.t))

    def _send(self, event: Event, born: float) -> None:
        message = event.message
        self._sent, self._sent_t = event.number + 1, event.t
        if not isinstance(message, Unscored):
            self._push(message, born)
        self._unchecked += len(message.data) if isinstance(message, Samples) else 1
        if self._unchecked >= self._interval or isinstance(message, End):
            self._unchecked = 0
            self._barriers.append(self._sent)
            self._push(Barrier(self._sent, isinstance(message, End)), born)

    def _push(self, message: Message, born: float) -> None:
        self.host.push(Cause(self.order.session, self._epoch, self._sent_t, born), self.host.plan.source, message)

    def _announce(self, message: Message) -> None:
        fields: dict[str, Any]
        if isinstance(message, Mark):
            fields = {"kind": "mark", "start": message.t, "end": message.t + message.seconds, "text": message.text}
        elif isinstance(message, Gap):
            kind = "reset" if message.reset else "pause" if message.reason == PAUSED else "gap"
            fields = {"kind": kind, "start": message.start, "end": message.end, "text": message.reason}
        else:
            return
        self.host.up.send(Noted(self.order.session, fields))

    def status(self) -> FeedStatus:
        t, writer = self.timeline.clock.t, self.backlog.writer
        unsent = t - self._sent_t if self._sent < self.backlog.number else 0.0
        seconds = self.timeline.samples / self.signal.rate
        return FeedStatus(t, seconds, unsent, self.timeline.state, writer.fault if writer else None)
