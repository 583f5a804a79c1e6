"""The bag: one covariance for each segment between two cuts."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

from msgspec import Struct, field

from nodes.messages import Array, End, Gap, Message, Note, Rejected
from nodes.mi_kernel.changes import Cut, Step
from nodes.node import Node, NodeSettings, Out

Reason: TypeAlias = Literal["change", "length", "artifact", "gap", "end"]
_BREAKS: dict[type[Note], Reason] = {Rejected: "artifact", Gap: "gap", End: "end"}


class Segment(Message, frozen=True):
    """The open segment as it stands, once a clean window."""

    start: float
    end: float
    triangles: Array  # (bands, n(n+1)/2): the mean of its windows' covariances
    cut: Cut | None  # the segment before it has just closed, as it stood one message ago, or two if the cut is late
    pooled: bool = False  # it stays open until the recording ends
    without: tuple[str, ...] = ()  # the electrodes that any of its windows lacks


class Bag(Node):
    """Merges the windows between cuts. A rejected window or a gap closes a segment too."""

    class Settings(NodeSettings, frozen=True):
        pooled: bool = False  # ignore every cut: the bag is one mean covariance

    class State(Struct):
        start: float = 0.0
        windows: int = 0
        total: Array | None = None
        last: Step | None = None
        without: tuple[str, ...] = ()

    accepts = Step
    emits = {"out": Segment}
    settings: Settings
    state: State

    def start(self) -> None:
        self.state = self.State()

    def process(self, step: Step) -> Out:
        state, cut = self.state, None if self.settings.pooled else step.cut
        if cut and cut.late and state.last:
            state = self.State(state.last.start, 1, state.last.triangles)
        elif cut or state.total is None:
            state = self.State(step.start)
        total = step.triangles if state.total is None else state.total + step.triangles
        without = tuple(sorted({*state.without, *step.without}))
        self.state = self.State(state.start, state.windows + 1, total, step, without)
        return (Segment(state.start, step.end, total / self.state.windows, cut, self.settings.pooled, without),)

    def notice(self, note: Note) -> Out:
        if type(note) in _BREAKS and not self.settings.pooled:
            self.state = self.State()
        return ()


class Draft(Struct, frozen=True):
    """A segment as it once stood, and what its reader computed from it."""

    segment: Segment
    row: Array


class Drafts(Struct):
    """Follows a bag's messages and tells when a segment closes.

    It keeps the open segment's last two drafts, since either may turn out to be the final one. So nothing is computed
    again when a segment closes.
    """

    latest: list[Draft] = field(default_factory=list)

    def add(self, draft: Draft) -> tuple[Draft, Reason] | None:
        latest, cut = self.latest, draft.segment.cut
        self.latest = [draft] if cut else [*latest[-1:], draft]
        return (latest[0 if cut.late else -1], cut.reason) if cut and latest else None

    def notice(self, note: Note) -> tuple[Draft, Reason] | None:
        if not self.latest or type(note) not in _BREAKS:
            return None
        draft = self.latest[-1]
        if draft.segment.pooled and not (isinstance(note, End) or (isinstance(note, Gap) and note.reset)):
            return None
        self.latest = []
        return draft, _BREAKS[type(note)]


def collect(recordings: Iterable[Iterable[Message]]) -> list[Segment]:
    """A subject's whole bag, from all that reached the scorer in their recordings."""
    bag: list[Segment] = []
    for messages in recordings:
        drafts, first = Drafts(), len(bag)
        for message in messages:
            if isinstance(message, Segment):
                closed = drafts.add(Draft(message, message.triangles))
            else:
                closed = drafts.notice(message) if isinstance(message, Note) else None
            if closed:
                bag.append(closed[0].segment)
            if isinstance(message, Gap) and message.reset:
                del bag[first:]
        bag += [draft.segment for draft in drafts.latest[-1:]]
    return bag
