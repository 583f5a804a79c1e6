"""One session: one patient, one amplifier, one record. It knows its state, its checkpoint, and how to be taken up."""

import time
from collections import Counter
from enum import Enum, StrEnum, auto

from msgspec import structs

from replay.records.contents import Header
from replay.records.state import RecordStatus
from streamer.engine.supervisor.crew import Member
from streamer.engine.supervisor.lanes import Lane
from streamer.engine.supervisor.ledger import Ledger
from streamer.engine.wire import protocol as p
from streamer.engine.wire.orders import Order
from streamer.engine.wire.plan import Plan

STRIKES = 3  # failures of a node, with no progress between them, that stop its scoring


class State(StrEnum):
    WAITING = "waiting"  # for its stream
    RUNNING = "running"
    NO_SIGNAL = "no_signal"
    PAUSED = "paused"
    ENDING = "ending"  # the amplifier is free, and scoring catches up
    CLOSING = "closing"  # all is published, and the record and the sinks are being closed
    ENDED = "ended"
    REFUSED = "refused"  # its signal or its flags could not be used


RECEIVING = (State.RUNNING, State.NO_SIGNAL, State.PAUSED)
_NEXT: dict[State, tuple[State, ...]] = {
    State.WAITING: (*RECEIVING, State.ENDING, State.CLOSING),
    **dict.fromkeys(RECEIVING, (*RECEIVING, State.ENDING, State.CLOSING)),
    State.ENDING: (State.CLOSING,),
    State.CLOSING: (State.ENDED, State.REFUSED),
    State.ENDED: (),
    State.REFUSED: (),
}


class Source(Enum):
    """Where the session stands in the present acquiring process."""

    ABSENT = auto()
    OPENED = auto()
    ATTACHED = auto()  # the signal is known, and events can flow


class Session:
    def __init__(self, order: Order, plan: Plan, lane: Lane, resumed: p.SourceStatus | None = None) -> None:
        self.id, self.order, self.plan, self.lane = order.session, order, plan, lane
        self.state, self.source = State.WAITING, Source.ABSENT
        self.status = resumed  # None until the session was first opened
        self.header: Header | None = None
        self.ledger = Ledger(order, plan)
        self.headway: dict[str, p.Headway] = {}  # by group
        self._reported: dict[str, tuple[float, float]] = {}  # when each group last beat, and the session's time then
        self._began = time.monotonic()
        self.error: str | None = None
        self.refusal: str | None = None
        self.muted: set[str] = set()
        self.unclosed: set[Member] = set()  # while closing: the processes that still hold it
        self.epoch = 0
        self.flowing = False  # whether the graph runs in this epoch
        self.checkpoint = 0  # the number of the first event after it
        self.t = 0.0
        self._events = 0  # that anything was heard of
        self._notes: list[p.Note] = []  # by the operator
        self._states: dict[str, p.NodeState] = {}
        self._snapshots: dict[int, dict[str, p.NodeState]] = {}
        self._strikes: Counter[str] = Counter()

    def become(self, state: State) -> None:
        assert state in _NEXT[self.state], f"{self.state} cannot become {state}"
        self.state = state

    @property
    def open_to_signal(self) -> bool:
        return self.state in (State.WAITING, *RECEIVING)

    @property
    def has_signal(self) -> bool:
        return bool(self.status and self.status.timeline)

    @property
    def record(self) -> RecordStatus | None:
        """None if none is wanted, or there has been no signal to record."""
        return self.status.record if self.status else None

    @property
    def safely_recorded(self) -> bool:
        return bool(self.record and not self.record.fault)

    def open(self) -> p.Open:
        self.halt()
        known = self.header, self.checkpoint, self._events, self.t, self._notes
        past = p.Past(self.status, *known) if self.status else None
        self.source, self.status = Source.OPENED, self.status or p.SourceStatus()
        return p.Open(self.order, past, ending=not self.open_to_signal)

    def update(self, status: p.SourceStatus) -> None:
        assert self.status
        timeline, known = status.timeline, self.status.timeline
        if self.source != Source.ATTACHED:
            if not (timeline or known or self.status.record):  # what we know of a past must outlast a second crash
                self.status = status
            return
        if timeline is None or (known and timeline.number < known.number):
            self.status = structs.replace(self.status, record=status.record or self.record)  # a beat that was overtaken
            return
        self.status = status
        self.hear(timeline.number, timeline.clock.t)
        if self.open_to_signal:
            receiving = State.NO_SIGNAL if timeline.stalled else State.RUNNING
            self.become(State.ENDING if timeline.ended else receiving if timeline.paused_at is None else State.PAUSED)

    def hear(self, events: int, t: float) -> None:
        self._events, self.t = max(self._events, events), max(self.t, t)

    def report(self, group: str, headway: p.Headway | None) -> None:
        """None from a group that has had nothing of the session yet."""
        self._reported[group] = time.monotonic(), self.t
        if headway:
            self.headway[group] = headway

    def behind(self, group: str) -> float:
        """The seconds of signal that wait for the nodes of `group`. If it is silent, all since its last beat."""
        unsent = self.status.unsent if self.status else 0.0
        queued = self.headway[group].queued if group in self.headway else 0.0
        at, t = self._reported.get(group, (self._began, 0.0))
        return queued + (max(unsent, self.t - t) if time.monotonic() - at > 3 * p.BEAT_SECONDS else unsent)

    def keep(self, note: p.Note) -> None:
        if not self._notes or note.number > self._notes[-1].number:
            self._notes.append(note)

    def halt(self) -> None:
        """What the graph still sends is dropped, until it is rewound."""
        self.epoch, self.flowing = self.epoch + 1, False
        self._snapshots.clear()

    def rewind(self, route: dict[str, p.Address]) -> p.Rewind:
        self.halt()
        self.flowing = True
        prove = any(member.deaths for member in self.lane.members)
        return p.Rewind(self.id, self.epoch, self.checkpoint, self._states, frozenset(self.muted), route, prove)

    def complete(self, snapshot: p.Snapshot) -> bool:
        """Whether this snapshot completes a checkpoint."""
        number = snapshot.barrier.number
        states = self._snapshots.setdefault(number, {})
        states[snapshot.node] = snapshot.state
        if not all(name in states or name in self.muted or place.publishes for name, place in self.plan.places.items()):
            return False
        del self._snapshots[number]
        if not snapshot.barrier.last:  # after a fault, the session must still be able to come to its end again
            self.checkpoint, self._states = number, states
        self._strikes.clear()
        return True

    def strike(self, node: str) -> bool:
        """Counts a failure, and says whether the node keeps failing."""
        self._strikes[node] += 1
        return self._strikes[node] >= STRIKES
