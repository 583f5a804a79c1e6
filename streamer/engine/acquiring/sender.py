"""Sends a session's events into its graph, with barriers among them, and never far ahead of the last checkpoint."""

import time
from collections import deque

from nodes.lsl.clocks import clock_origin
from nodes.messages import End, Gap, Message, Samples, Signal
from replay.records.contents import Unscored
from replay.records.reading import Event
from streamer.engine.acquiring.backlog import Backlog
from streamer.engine.acquiring.graph import LocalGraph
from streamer.engine.wire.orders import Order
from streamer.engine.wire.protocol import Barrier, Begin, Cause, Rewind
from streamer.engine.wire.timeline import Timeline

CHECKPOINT_SECONDS = 10.0  # of signal: the most that a restarted worker does again, when it was keeping up
BARRIERS_AHEAD = 3


class Sender:
    """The caller holds the feed's lock."""

    def __init__(self, order: Order, signal: Signal, timeline: Timeline, backlog: Backlog, graph: LocalGraph) -> None:
        self._order, self._signal, self._timeline, self._backlog, self._graph = order, signal, timeline, backlog, graph
        self._epoch = -1  # nothing is sent before the first rewind
        self._next, self._t = 0, 0.0  # the event to send next, and where the last one ended
        self._shift: float | None = None
        self._barriers: deque[int] = deque()
        self._unchecked = 0  # samples since the last barrier

    @property
    def _may_send(self) -> bool:
        return self._epoch >= 0 and len(self._barriers) < BARRIERS_AHEAD

    @property
    def keeping_up(self) -> bool:
        return self._may_send and self._next == self._timeline.number

    @property
    def unsent(self) -> float:
        return max(0.0, self._timeline.clock.t - self._t) if not self._may_send else 0.0

    def offer(self, event: Event, shift: float | None) -> None:
        """The newest event goes out at once, unless earlier ones wait."""
        self._shift = shift
        if self._next == event.number and self._may_send:
            self._send(event, time.time())

    def rewind(self, rewind: Rewind) -> None:
        self._epoch, self._next, self._unchecked = rewind.epoch, rewind.number, 0
        self._barriers.clear()
        begin = Begin(self._signal, self._order.subject, rewind.states, rewind.muted, rewind.route, clock_origin())
        self._push(begin, time.time())
        self._catch_up()
        if rewind.prove and not self._barriers:
            self._bar(Barrier(self._next, last=False, early=True), time.time())

    def credit(self, number: int) -> None:
        while self._barriers and self._barriers[0] <= number:
            self._barriers.popleft()
        self._catch_up()

    def _catch_up(self) -> None:
        if self._may_send and self._next < self._timeline.number:
            for event in self._backlog.between(self._next, self._timeline):
                self._send(event, time.time() - (self._timeline.clock.t - event.t))
                if not self._may_send:
                    break

    def _send(self, event: Event, born: float) -> None:
        message, rate = event.message, self._signal.rate
        samples = message.samples if isinstance(message, Unscored) else message
        count = len(samples.data) if isinstance(samples, Samples) else 0
        self._next, self._t = event.number + 1, message.end if isinstance(message, Gap) else event.t + count / rate
        if not isinstance(message, Unscored):
            self._push(message, born)
        self._unchecked += max(1, count)
        if self._unchecked >= CHECKPOINT_SECONDS * rate or isinstance(message, End):
            self._bar(Barrier(self._next, isinstance(message, End)), born)

    def _bar(self, barrier: Barrier, born: float) -> None:
        self._unchecked = 0
        self._barriers.append(barrier.number)
        self._push(barrier, born)

    def _push(self, message: Message, born: float) -> None:
        self._graph.push(Cause(self._order.session, self._epoch, self._next - 1, self._t, born, self._shift), message)
