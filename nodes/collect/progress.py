"""Says how a recording is going, where a method would say what it shows."""

import numpy as np
from msgspec import Struct, field

from nodes.messages import ChannelState, Contact, End, Note, Progress, Rejected, SegmentReport, Stall
from nodes.mi_kernel.bag import Draft, Drafts, Reason, Segment
from nodes.node import Node, Out


class ProgressMeter(Node):
    """One report a window, one for a stall, and a final one."""

    class State(Struct):
        drafts: Drafts = field(default_factory=Drafts)
        windows: int = 0  # clean ones
        changes: int = 0
        last_change: float | None = None
        channels: dict[str, ChannelState] = {}

    accepts = Segment
    emits = {"out": Progress, "segments": SegmentReport}
    state: State

    def start(self) -> None:
        self.state = self.State()

    def process(self, segment: Segment) -> Out:
        self.state.windows += 1
        yield from self._closed(self.state.drafts.add(Draft(segment, np.empty(0))))
        yield self._report(segment.end)

    def notice(self, note: Note) -> Out:
        yield from self._closed(self.state.drafts.notice(note))
        if isinstance(note, Contact):
            self.state.channels = note.states
        elif isinstance(note, Rejected | Stall):
            yield self._report(note.end if isinstance(note, Rejected) else note.t, note.reason)
        elif isinstance(note, End):
            yield self._report(note.t, final=True)

    def _closed(self, closed: tuple[Draft, Reason] | None) -> Out:
        if closed:
            segment, reason = closed[0].segment, closed[1]
            if reason == "change":
                self.state.changes, self.state.last_change = self.state.changes + 1, segment.end
            yield SegmentReport(segment.start, segment.end, reason, {}, {})

    def _report(self, t: float, reason: str | None = None, final: bool = False) -> Progress:
        state = self.state
        clean_seconds = state.windows * (self.signal.window or 0.0)
        return Progress(t, clean_seconds, state.changes, state.last_change, state.channels, final, reason)
