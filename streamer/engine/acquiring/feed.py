"""One session's events: each is numbered, recorded, and only then sent into the graph."""

import threading
import time
from collections.abc import Sequence
from typing import Any

from nodes.codec import pack
from nodes.errors import BadInput
from nodes.lsl.markers import Marker
from nodes.lsl.placing import Placer
from nodes.lsl.roster import Claim, Identity
from nodes.messages import End, Gap, Mark, Message, Samples, Signal, Stall
from replay.records.contents import PAUSED, Header, Unscored
from replay.records.reading import Event
from replay.records.writing import RecordWriter
from streamer.engine.acquiring.asides import Asides
from streamer.engine.acquiring.backlog import Backlog
from streamer.engine.acquiring.graph import LocalGraph
from streamer.engine.acquiring.sender import Sender
from streamer.engine.wire import protocol as p
from streamer.engine.wire.orders import Order
from streamer.engine.wire.timeline import PAUSE_NOTICE, Timeline
from streamer.engine.worker.host import Host

_MAX_HELD_BYTES = 256 << 20  # with no record to wait in; past this, samples wait in liblsl
_POLL = 0.2  # seconds


class Feed:
    """Any of the session's threads may use it. Its lock is that session's alone."""

    timeline: Timeline

    def __init__(self, order: Order, host: Host, graph: LocalGraph, claim: Claim | None) -> None:
        self.order, self.host, self.graph, self.claim = order, host, graph, claim
        self.lock = threading.RLock()
        self._room = threading.Condition(self.lock)  # in the graph
        self.begun = self.announced = False
        self.writer: RecordWriter | None = None
        self.step = 0.0  # seconds of signal for the source to take at a time; 0 is as it comes
        self.traced = False
        self.shift: float | None = None  # puts the samples' timestamps on our clock
        self._identity: Identity | None = None  # as the record has it

    def begin(self, signal: Signal, timeline: Timeline, writer: RecordWriter | None = None) -> None:
        """Events can be added from here on. `announce` then sets the graph going."""
        self.timeline, self.writer = timeline, writer
        self._backlog = Backlog(writer)
        self._sender = Sender(self.order, signal, timeline, self._backlog, self.graph)
        self._asides = Asides(self.order.session, signal, self.host)
        self._placer = Placer(signal.rate) if self.order.live and self.order.live.markers else None
        self.begun = True

    def announce(self, header: Header | None = None, recorded: Sequence[tuple[str, dict[str, Any]]] = ()) -> None:
        self._identity = header.identity if header and not self.timeline.number else None
        self.host.up.send(p.Attached(self.order.session, header, self.status(), list(recorded)))
        self.announced = True

    @property
    def t(self) -> float:
        return self.timeline.clock.t if self.begun else 0.0

    def add(self, message: Message, publish: bool = True) -> None:
        with self.lock:
            timeline, t = self.timeline, self.timeline.clock.t
            if timeline.ended:
                return
            paused = timeline.paused_at is not None
            event = Event(timeline.number, t, Unscored(message) if paused and type(message) is Samples else message)
            if self.writer:
                self._follow_device(self.writer, stalled=isinstance(message, Stall))
                self.writer.add_event(event.message, t)
            self._sender.offer(event, self.shift)  # every sample waits for this, so all that can comes after it
            self._backlog.append(event)
            timeline.follow(event.message)
            self._asides.add(message, t, self.traced, paused)
            if not isinstance(message, Samples):
                self.host.up.send(p.Status(self.order.session, self.status()))
                if publish:
                    self.host.up.send(p.Noted(self.order.session, p.Note(event.number, *pack(message))))
            elif self._placer and message.stamps is not None:
                self._placer.add_samples(t, message.stamps, self.shift or 0.0)
                self.place(None)

    def _follow_device(self, writer: RecordWriter, stalled: bool) -> None:
        """After a crash, the outlet to look for is the present one, and its successor is younger than its silence."""
        if self.claim and (identity := self.claim.identity) and (stalled or identity != self._identity):
            writer.add_device(identity | {"heard": repr(self.claim.heard or time.time())}, self.t)
            self._identity = identity

    def place(self, marker: Marker | None, ending: bool = False) -> None:
        """Takes a marker, and adds the marks whose samples have come."""
        with self.lock:
            if self._placer:
                if marker:
                    self._placer.add_marker(marker)
                for mark in self._placer.due(self.t, ending):
                    self.add(mark)

    def obey(self, command: p.Command) -> None:
        with self.lock:
            t, paused_at = self.t, self.timeline.paused_at
            if self.timeline.ended:
                raise BadInput(f"The session of '{self.order.subject}' has ended.")
            if command.action == "mark":
                self.add(Mark(t, command.text))
            elif command.action == "reset":
                self.add(Gap(t, t, "reset", reset=True))
            elif command.action == "pause" and paused_at is None:
                self.add(Stall(t, PAUSE_NOTICE))
            elif command.action == "resume" and paused_at is not None:
                self.add(Gap(paused_at, t, PAUSED))

    def end(self) -> None:
        with self.lock:
            self.place(None, ending=True)
            if self.timeline.paused_at is not None:
                self.add(Gap(self.timeline.paused_at, self.t, PAUSED))
            self.add(End(self.t))

    def record(self, topic: str, payload: dict[str, Any]) -> None:
        if self.writer:
            self.writer.add_result(topic, payload, self.t)

    def rewind(self, rewind: p.Rewind) -> None:
        with self.lock:
            self._sender.rewind(rewind)
            self._room.notify_all()

    def credit(self, number: int) -> None:
        with self.lock:
            self._backlog.release(number)
            self._sender.credit(number)
            self._room.notify_all()

    def wait_for_graph(self, stop: threading.Event) -> bool:
        """A file is read no faster than it is scored. False if stopped."""
        with self.lock:
            while not self._sender.keeping_up and not stop.is_set():
                self._room.wait(_POLL)
        return not stop.is_set()

    def wait_for_room(self, stop: threading.Event) -> None:
        while self._backlog.bytes_held > _MAX_HELD_BYTES and not stop.wait(_POLL):
            pass

    def status(self) -> p.SourceStatus:
        """It takes no lock, so that it tells of a session that is held up too."""
        device = (self.claim.identity, self.claim.heard, self.claim.question) if self.claim else (None, None, None)
        if not self.begun:
            return p.SourceStatus(None, 0.0, None, *device)
        record = self.writer.status() if self.writer else None
        return p.SourceStatus(self.timeline.copy(), self._sender.unsent, record, *device)
