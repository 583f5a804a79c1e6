"""Change points: peaks of the geodesic distance between successive windows (the paper's equation 12)."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from nodes.messages import Array, Gap, Message, Note, Rejected
from nodes.node import Node, NodeSettings, Out, Positive
from nodes.spd.covariance import Covariance
from nodes.spd.triangles import to_triangles

_MEMORY = 60  # distances that define the usual one
_LEAST_SPREAD = 0.02  # of the usual distance: a few distances may agree by chance


class Cut(Struct, frozen=True):
    reason: Literal["change", "length", "artifact"]  # the last, when an electrode is lost or returns
    late: bool  # it lies before the previous window rather than before this one, as a peak shows one window late


class Step(Message, frozen=True):
    """A window's covariance, and the cut that became known with it."""

    start: float
    end: float
    triangles: Array  # (bands, n(n+1)/2)
    cut: Cut | None
    without: tuple[str, ...] = ()


class _Rise(Struct, frozen=True):
    """A distance above the one `before` it: a peak, if the next is no higher."""

    before: float
    distance: float
    span: float
    threshold: float


class Changes(Node):
    """Cuts all bands at the same times.

    The distance between two windows is the geometric mean over the bands. In a sum, the narrowest band's large sampling
    error would drown the others.
    """

    class Settings(NodeSettings, frozen=True):
        # Distances between stationary windows depend on channels, band and length, so by default the threshold adapts.
        threshold: Positive | None = None
        deviations: Positive = 3.5  # the adaptive threshold, in standard deviations above the median distance
        longest: Annotated[float, Meta(gt=0, le=86400)] = 10.0  # seconds in a segment; at least one window

    class State(Struct):
        recent: list[float]  # distances, oldest first
        previous: list[Array] = []  # the last two windows since a break
        distance: float = 0.0  # between those two
        rise: _Rise | None = None
        called: bool = False  # the last window began with a change that fell on a length cut
        windows: int = 0  # in the open segment
        without: tuple[str, ...] = ()

    accepts = Covariance
    emits = {"out": Step}
    settings: Settings
    state: State

    def start(self) -> None:
        from nodes.spd.references import References

        self.references = References
        self.state = self.State([])

    def process(self, window: Covariance) -> Out:
        state, triangles, cut = self.state, to_triangles(window.matrices), None
        if window.without != state.without:
            cut = Cut("artifact", late=False) if state.previous else None
            state = self.state = self.State(state.recent, without=window.without)
        if state.previous:
            bands = len(triangles)
            squares = self.references(np.concatenate(state.previous)).squared_distances(triangles)
            same_band = squares.reshape(bands, -1, bands).diagonal(axis1=0, axis2=2)
            distances = np.exp(np.log(np.maximum(same_band, 1e-12)).mean(axis=1) / 2).tolist()
            cut = self._cut(distances[-1], distances[0], window.end - window.start)
        state.previous = [*state.previous[-1:], triangles]
        state.windows = 1 + (int(cut.late) if cut else state.windows)
        return (Step(window.start, window.end, triangles, cut, window.without),)

    def notice(self, note: Note) -> Out:
        if isinstance(note, Gap | Rejected):
            self.state = self.State(self.state.recent)
        return ()

    def _cut(self, distance: float, span: float, seconds: float) -> Cut | None:
        """`distance` is to the last window, and `span` to the one before it."""
        state, last = self.state, self.state.rise
        rising = distance > state.distance and not state.called
        state.rise = _Rise(state.distance, distance, span, self._threshold()) if rising else None
        state.distance, state.recent, state.called = distance, [*state.recent[1 - _MEMORY :], distance], False
        # The higher of a peak's two neighbours tells which window holds the change.
        if last and distance <= last.distance and self._high(last, last.span if last.before > distance else span):
            return Cut("change", late=state.windows > 1)
        if (state.windows + 1) * seconds <= self.settings.longest + 0.01 * seconds:
            return None
        if state.rise and self._high(state.rise, span):
            state.rise, state.called = None, True
        return Cut("change" if state.called else "length", late=False)

    def _high(self, rise: _Rise, span: float) -> bool:
        # A change inside a window is split between two distances, and shows whole in the one that spans that window.
        # A fixed threshold is the paper's, and tests the peak alone.
        return (rise.distance if self.settings.threshold else (rise.distance + span) / 2) > rise.threshold

    def _threshold(self) -> float:
        recent = self.state.recent
        if self.settings.threshold or len(recent) < 2:
            return self.settings.threshold or np.inf
        # Changes only ever raise a distance, so the spread comes from the lower half: 16% lie one deviation down.
        low, usual = np.interp((0.16, 0.5), np.linspace(0, 1, len(recent)), sorted(recent)).tolist()
        return usual + self.settings.deviations * max(usual - low, _LEAST_SPREAD * usual)
