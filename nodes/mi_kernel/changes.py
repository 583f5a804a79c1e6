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
    reason: Literal["change", "length"]
    late: bool  # it lies before the previous window rather than before this one, as a peak shows one window late


class Step(Message, frozen=True):
    """A window's covariance, and the cut that became known with it."""

    start: float
    end: float
    triangles: Array  # (bands, n(n+1)/2)
    cut: Cut | None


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
        previous: Array | None = None  # the last window, unless a break has followed it
        distance: float = 0.0  # between the last two windows
        rising: bool = False  # that distance is a peak if the next is no higher
        windows: int = 0  # in the open segment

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
        if state.previous is not None:
            squares = self.references(state.previous).squared_distances(triangles).diagonal()
            distance = float(np.exp(np.log(np.maximum(squares, 1e-12)).mean() / 2))
            cut = self._cut(distance, window.end - window.start)
        state.previous = triangles
        state.windows = 1 + (int(cut.late) if cut else state.windows)
        return (Step(window.start, window.end, triangles, cut),)

    def notice(self, note: Note) -> Out:
        if isinstance(note, Gap | Rejected):
            self.state = self.State(self.state.recent)
        return ()

    def _cut(self, distance: float, seconds: float) -> Cut | None:
        state = self.state
        peaked = state.rising and distance <= state.distance
        # The distance after a change that fell on a length cut is the same change, so it counts no second time.
        repeat = state.rising and state.windows == 1
        state.rising = distance > state.distance and distance > self._threshold() and not repeat
        state.distance, state.recent = distance, [*state.recent[1 - _MEMORY :], distance]
        if peaked and state.windows > 1:
            return Cut("change", late=True)
        if (state.windows + 1) * seconds > self.settings.longest + 0.01 * seconds:
            return Cut("change" if state.rising else "length", late=False)
        return None

    def _threshold(self) -> float:
        recent = self.state.recent
        if self.settings.threshold or len(recent) < 2:
            return self.settings.threshold or np.inf
        # Changes only ever raise a distance, so the spread comes from the lower half: 16% lie one deviation down.
        low, usual = np.interp((0.16, 0.5), np.linspace(0, 1, len(recent)), sorted(recent)).tolist()
        return usual + self.settings.deviations * max(usual - low, _LEAST_SPREAD * usual)
