"""What the supervisor and its workers say to one another.

A session's source numbers its events, and all that the graph does follows from them. Every few seconds of signal the
source sends a `Barrier`, at which each node sends a `Snapshot`; a full set is a checkpoint. The source runs only a few
barriers ahead of the last checkpoint, which bounds every queue. To start a session, or to mend any fault, the
supervisor sends `Rewind`: the nodes take the checkpoint's states and the source sends the later events again. The
supervisor drops the outputs that it has published already.
"""

from typing import Any, Literal, TypeAlias

from msgspec import Struct

from nodes.hints import Hints
from nodes.messages import Array, Message, Signal
from streamer.engine.plan import Branch, Layout

BEAT_SECONDS = 0.5
Action: TypeAlias = Literal["stop", "mark", "pause", "resume", "reset"]


class Live(Struct, frozen=True, tag=True):
    stream: str
    markers: tuple[str, ...] = ()
    duration: float | None = None
    record: str | None = None


class File(Struct, frozen=True, tag=True):
    path: str
    start: float | None = None
    stop: float | None = None
    annotation: str | None = None
    speed: float | None = None  # None is as fast as the graph goes
    chunk: int | None = None


class Order(Struct, frozen=True):
    """All that defines a session."""

    session: str
    subject: str
    source: Live | File
    hints: Hints


class Address(Struct, frozen=True):
    endpoint: str
    token: bytes  # new each time that a process starts; a frame without it is dropped


class NodeState(Struct, frozen=True):
    state: bytes
    counts: dict[str, int]  # reports published by topic, or the messages that a sink has taken


class Begin(Message, frozen=True):
    """Goes down the graph ahead of a session's events, and builds each node."""

    signal: Signal
    subject: str
    states: dict[str, NodeState]
    muted: frozenset[str]  # nodes that kept failing, and all below them


class Barrier(Message, frozen=True):
    number: int  # of the next event
    last: bool


class _Frame(Struct, frozen=True, tag=True, array_like=True): ...


class Setup(_Frame, frozen=True):
    engine: str
    process: str
    branches: list[Branch]
    layout: Layout
    remote: bool
    keys: str | None
    fitted: dict[str, tuple[dict[str, Array], dict[str, Any]]]  # by node: arrays and values


class Wire(_Frame, frozen=True):
    version: int
    addresses: dict[str, Address]


class Ping(_Frame, frozen=True):
    """Keeps frames moving on a link to another host, so that silence or a lost frame shows."""


class Quit(_Frame, frozen=True): ...


class Data(_Frame, frozen=True):
    session: str
    epoch: int  # rises with each rewind; what is left of an earlier one is dropped
    node: str
    t: float  # session time of the event that led to this message
    born: float  # when that event arrived, by the wall clock; for `health` alone
    type_name: str
    body: bytes


class Open(_Frame, frozen=True):
    order: Order
    again: bool  # the session was open in a process that died
    identity: dict[str, str] | None
    signal: Signal | None
    number: int  # where to go on if there is no record to tell
    t: float
    seconds: float


class Rewind(_Frame, frozen=True):
    session: str
    epoch: int
    number: int
    states: dict[str, NodeState]
    muted: frozenset[str]


class Credit(_Frame, frozen=True):
    session: str
    number: int  # of the newest checkpoint


class Command(_Frame, frozen=True):
    session: str
    action: Action
    text: str = ""
    ticket: int = -1


class Result(_Frame, frozen=True):
    session: str
    topic: str
    payload: dict[str, Any]


class Watch(_Frame, frozen=True):
    traces: bool


class Close(_Frame, frozen=True):
    session: str


class FeedStatus(Struct, frozen=True):
    t: float
    seconds: float  # of samples received
    unsent: float  # seconds of signal that wait in the backlog
    state: str
    record_fault: str | None


class Beat(_Frame, frozen=True):
    address: Address
    engine: str  # empty until `Setup`
    pid: int
    version: int  # of the last `Wire`
    nodes: dict[str, dict[str, tuple[float, float]]]  # by session and node: session time reached, and lag
    feeds: dict[str, FeedStatus]
    dropped: int
    blame: str  # on another host: the session and node in which the previous process died


class Attached(_Frame, frozen=True):
    session: str
    signal: Signal
    identity: dict[str, str]
    recorded: dict[str, dict[str, int]]  # by each model's session, then topic: results that the record holds already


class Rejoined(_Frame, frozen=True):
    """The device's stream was restarted."""

    session: str
    identity: dict[str, str]


class Output(_Frame, frozen=True):
    session: str
    node: str
    topic: str
    seq: int
    json: bytes


class Snapshot(_Frame, frozen=True):
    session: str
    epoch: int
    barrier: Barrier
    node: str
    state: NodeState


class Failure(_Frame, frozen=True):
    session: str
    epoch: int
    node: str
    text: str
    bad_input: bool


class Done(_Frame, frozen=True):
    ticket: int
    t: float


class Trace(_Frame, frozen=True):
    session: str
    start: float
    rate: float
    data: Array


class Noted(_Frame, frozen=True):
    """A mark, gap, pause or reset went into the record."""

    session: str
    fields: dict[str, Any]


class Closed(_Frame, frozen=True):
    session: str
    process: str
    status: FeedStatus | None


class Log(_Frame, frozen=True):
    level: int
    text: str


ToWorker: TypeAlias = Setup | Wire | Ping | Quit | Data | Open | Rewind | Credit | Command | Result | Watch | Close
ToSupervisor: TypeAlias = Beat | Attached | Rejoined | Output | Snapshot | Failure | Done | Trace | Noted | Closed | Log
