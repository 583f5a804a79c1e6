"""The node protocol: frozen settings, one state a session, messages in and messages out."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, TypeAlias, TypeVar

from msgspec import Meta, Struct

from nodes.messages import Array, End, Gap, Message, Note, Samples, Signal

T = TypeVar("T")
Positive: TypeAlias = Annotated[float, Meta(gt=0, le=math.ldexp(1, 60))]  # the upper limit keeps out infinity
Out: TypeAlias = Iterable[Message]


class NodeSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """A node's keys in the graph file. Raise `ValueError` in `__post_init__` for values that cannot go together."""


@dataclass(frozen=True, eq=False)
class Fitted:
    """What training gave one node. It is stored in the model file and shared by every session."""

    classes: tuple[str, ...]
    arrays: dict[str, Array] = field(default_factory=dict)  # numeric only
    values: dict[str, Any] = field(default_factory=dict)  # plain JSON
    _derived: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def derived(self, build: Callable[["Fitted"], T]) -> T:
        """`build(self)`, computed once a process however many sessions ask."""
        if build not in self._derived:
            self._derived[build] = build(self)
        return self._derived[build]


class Node:
    """One step of a graph, for one session. It uses no socket, thread or clock.

    Whatever changes from one message to the next lives in `self.state`: a `msgspec.Struct` or a dict of numbers, text,
    arrays and lists. The engine checkpoints it, and after a crash calls `start` and puts the saved state back.

    A node's module is imported to check its settings, so it imports heavy libraries inside its methods.
    """

    Settings: ClassVar[type[NodeSettings]] = NodeSettings
    accepts: ClassVar[type[Message]] = Samples
    emits: ClassVar[dict[str, type[Message]]] = {"out": Samples}  # by port; links use the first unless they name one

    settings: Any
    state: Any = None

    def __init__(self, settings: NodeSettings, signal: Signal, fitted: Fitted | None = None) -> None:
        self.settings = settings
        self.signal = signal
        self.output = signal
        self.fitted = fitted or Fitted(())
        self.start()

    def start(self) -> None:
        """Set `state`, and `output` if the channels or the rate change. Raise `BadInput` for an unusable `signal`."""

    def process(self, message: Any) -> Out:
        """Handle one message of the type in `accepts`."""
        raise NotImplementedError

    def gap(self, gap: Gap) -> Out:
        """The signal breaks off: close what is open and forget what must not span the break."""
        return ()

    def end(self, end: End) -> Out:
        """The session is over: emit what is left."""
        return ()

    def notice(self, note: Note) -> Out:
        """See a note before the engine passes it on."""
        if isinstance(note, Gap):
            return self.gap(note)
        if isinstance(note, End):
            return self.end(note)
        return ()


class Source(Node):
    """Where a graph's samples come from. The engine feeds its links from a stream or a recording."""


class Sink(Node):
    """A node that sends messages out of the graph. It may do I/O, and is never rebuilt from a checkpoint."""

    emits: ClassVar[dict[str, type[Message]]] = {}

    def __init__(self, settings: NodeSettings, signal: Signal, envelope: dict[str, str]) -> None:
        self.envelope = envelope  # subject, session and model
        super().__init__(settings, signal)

    def close(self) -> None:
        """Release what `start` opened."""
