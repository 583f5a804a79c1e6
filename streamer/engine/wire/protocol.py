"""What the supervisor and its workers say to one another.

A session's source numbers its events, and all that the graph does follows from them. Every few seconds of signal the
source sends a `Barrier`, at which each node sends a `Snapshot`; a full set is a checkpoint. The source runs only a few
barriers ahead of the last checkpoint, which bounds every queue. To start a session, to move it, or to mend any fault,
the supervisor sends `Rewind`: the nodes take the checkpoint's states and the source sends the later events again. The
supervisor drops the outputs that it has published already.
"""

from typing import Any, Literal, TypeAlias

from msgspec import Struct

from nodes.codec import unpack
from nodes.lsl.roster import Identity, Question
from nodes.messages import Array, Message, Signal
from replay.records.contents import Header
from replay.records.state import RecordStatus
from streamer.engine.wire.orders import Order
from streamer.engine.wire.plan import Branch, Layout
from streamer.engine.wire.timeline import Timeline

BEAT_SECONDS = 0.5
Action: TypeAlias = Literal["stop", "mark", "pause", "resume", "reset", "confirm"]


class Address(Struct, frozen=True):
    process: str
    endpoint: str
    token: bytes  # new each time that a process starts; a frame without it is dropped


class NodeState(Struct, frozen=True):
    state: bytes
    counts: dict[str, int]  # reports by topic, or the messages that a sink has taken


class Cause(Struct, frozen=True, array_like=True):
    """The source's event that is being worked through."""

    session: str
    epoch: int  # rises with each rewind; what is left of an earlier one is dropped
    number: int
    t: float  # session time at its end
    born: float  # when it arrived, by the wall clock; for `health` alone
    shift: float | None  # puts its timestamps on the acquiring host's LSL clock; None if there is no telling


class Begin(Message, frozen=True):
    """Goes down the graph ahead of a session's events, and builds each node."""

    signal: Signal
    subject: str
    states: dict[str, NodeState]
    muted: frozenset[str]  # nodes that kept failing, and all below them
    route: dict[str, Address]  # by group: the process that runs it for this session
    clock_origin: float  # the Unix time at which the acquiring host's LSL clock began


class Barrier(Message, frozen=True):
    number: int  # of the next event
    last: bool
    early: bool = False  # asked for by a rewind, so it does not show that signal comes


class SourceStatus(Struct, frozen=True):
    timeline: Timeline | None = None  # None until the signal is known
    unsent: float = 0.0  # seconds of signal that wait in the backlog
    record: RecordStatus | None = None
    identity: Identity | None = None
    heard: float | None = None
    question: Question | None = None


class Headway(Struct, frozen=True):
    """Of one session in one process."""

    nodes: dict[str, tuple[float, float]]  # session time reached, and lag
    spent: float  # seconds in its nodes so far
    queued: float  # seconds of signal that wait for them


class Note(Struct, frozen=True):
    """An event other than samples."""

    number: int
    type_name: str
    body: bytes

    @property
    def message(self) -> Message:
        return unpack(self.type_name, self.body)


class _Frame(Struct, frozen=True, tag=True, array_like=True): ...


# From the supervisor, and `Data` from one worker to the next.


class Setup(_Frame, frozen=True):
    engine: str
    group: str
    branches: list[Branch]
    layout: Layout
    remote: bool
    keys: str | None
    fitted: dict[str, tuple[dict[str, Array], dict[str, Any]]]  # by node: arrays and values


class Ping(_Frame, frozen=True):
    """Keeps frames moving on a link to another host, so that silence or a lost frame shows."""


class Quit(_Frame, frozen=True): ...


class Data(_Frame, frozen=True):
    cause: Cause
    node: str
    type_name: str
    body: bytes


class Past(Struct, frozen=True):
    """What the supervisor knows of a session that was open in a process that has died."""

    status: SourceStatus
    header: Header | None
    checkpoint: int  # the number of the first event after it
    number: int  # past every event that anything was heard of
    t: float  # and likewise
    notes: list[Note]  # all that the operator did


class Open(_Frame, frozen=True):
    order: Order
    past: Past | None
    ending: bool


class Rewind(_Frame, frozen=True):
    session: str
    epoch: int
    number: int
    states: dict[str, NodeState]
    muted: frozenset[str]
    route: dict[str, Address]
    prove: bool  # a barrier is to follow the backlog, however short: a restarted process shows that it got through


class Credit(_Frame, frozen=True):
    session: str
    number: int  # of the newest checkpoint


class Command(_Frame, frozen=True):
    session: str
    action: Action
    text: str = ""  # a mark's, or the address of the stream to confirm
    ticket: int = -1


class Result(_Frame, frozen=True):
    """For the record."""

    session: str
    topic: str
    payload: dict[str, Any]


class Recall(_Frame, frozen=True):
    """For a new acquirer: devices of which an earlier one knew doubles."""

    identities: list[Identity]


class Watch(_Frame, frozen=True):
    traces: bool


class Close(_Frame, frozen=True):
    session: str
    epoch: int  # a scoring process may be given the session again in a later one
    outcome: dict[str, Any] = {}  # for the record


# To the supervisor.


class Beat(_Frame, frozen=True):
    endpoint: str
    token: bytes
    engine: str  # empty until `Setup`
    pid: int
    ready: bool
    headway: dict[str, Headway]  # by session
    sources: dict[str, SourceStatus]
    dropped: int
    blame: str  # on another host: the session and node in which the previous process died


class Attached(_Frame, frozen=True):
    session: str
    header: Header | None  # None for a file
    status: SourceStatus
    recorded: list[tuple[str, dict[str, Any]]]  # the record's last message of each model and topic


class Status(_Frame, frozen=True):
    """News of a source that cannot wait for the next beat."""

    session: str
    status: SourceStatus


class Noted(_Frame, frozen=True):
    session: str
    note: Note


class Output(_Frame, frozen=True):
    session: str
    cause: Cause
    node: str
    topic: str
    ordinal: int  # how many of this topic the node had sent before
    json: bytes


class Aside(_Frame, frozen=True):
    """A message for subscribers that comes from the source, and that no rewind repeats."""

    session: str
    topic: str
    json: bytes


class Snapshot(_Frame, frozen=True):
    session: str
    cause: Cause
    barrier: Barrier
    node: str
    state: NodeState


class Failure(_Frame, frozen=True):
    session: str
    epoch: int
    node: str
    text: str
    kind: Literal["bad input", "error", "hung"]


class Done(_Frame, frozen=True):
    ticket: int
    reply: dict[str, Any]


class Closed(_Frame, frozen=True):
    session: str
    token: bytes  # the sender's
    status: SourceStatus | None


class Log(_Frame, frozen=True):
    level: int
    text: str


ToWorker: TypeAlias = Setup | Ping | Quit | Data | Open | Rewind | Credit | Command | Result | Recall | Watch | Close
OfSession: TypeAlias = Attached | Status | Noted | Output | Aside | Snapshot | Failure | Closed
ToSupervisor: TypeAlias = Beat | Done | Log | OfSession
