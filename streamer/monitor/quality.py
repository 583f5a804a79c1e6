"""The electrodes' states and the rejected windows of one session: now, in sum and over time."""

import re
from collections import Counter, defaultdict, deque
from dataclasses import dataclass
from typing import Any

from streamer.monitor.thinning import Thinned

MAX_STRETCHES = 300
_MAX_REJECTED = 100  # at their exact times, for the traces
_MAX_CAUSES = 20
_TOUCHING_SECONDS = 1e-3


@dataclass
class Stretch:
    start: float
    end: float
    faults: dict[str, str]  # by channel
    rejected: bool
    count: int = 1

    def join(self, later: "Stretch") -> "Stretch":
        faults, rejected = self.faults | later.faults, self.rejected or later.rejected
        return Stretch(self.start, later.end, faults, rejected, self.count + later.count)


class Tally:
    """The windows of one model's gate."""

    def __init__(self) -> None:
        self.last: dict[str, Any] = {}
        self.windows = 0
        self.clean_seconds = 0.0
        self.states: defaultdict[str, Counter[str]] = defaultdict(Counter)  # windows, by channel and state
        self.causes: Counter[str] = Counter()  # of rejections
        self.rejected: deque[list[float]] = deque(maxlen=_MAX_REJECTED)
        self.stretches: Thinned[Stretch] = Thinned(MAX_STRETCHES)

    @property
    def window_seconds(self) -> float:
        return round(self.last["end"] - self.last["start"], 1)

    def add(self, window: dict[str, Any]) -> None:
        start, end, reason, channels = window["start"], window["end"], window["rejected"], window["channels"]
        self.last = window
        self.windows += 1
        for name, state in channels.items():
            self.states[name][state] += 1
        self.stretches.add(Stretch(start, end, {k: v for k, v in channels.items() if v != "good"}, bool(reason)))
        if not reason:
            self.clean_seconds += end - start
            return
        cause = re.split(r": |\. ", reason)[0].rstrip(".")  # without its figures and advice
        self.causes[cause if cause in self.causes or len(self.causes) < _MAX_CAUSES else "Other causes"] += 1
        if self.rejected and start - self.rejected[-1][1] < _TOUCHING_SECONDS:
            self.rejected[-1][1] = end
        else:
            self.rejected.append([start, end])

    def course(self) -> dict[str, Any]:
        """Spells of `[start, end, state]`: of the windows as a whole, and of each channel that had a fault."""
        windows: list[list[Any]] = []
        channels: defaultdict[str, list[list[Any]]] = defaultdict(list)
        for stretch in self.stretches.items:
            _extend(windows, stretch, "rejected" if stretch.rejected else "clean")
            for name, state in stretch.faults.items():
                _extend(channels[name], stretch, state)
        return {"windows": windows, "channels": list(channels.items())}


class SignalQuality:
    def __init__(self) -> None:
        self.in_pause: dict[str, Any] | None = None  # the latest window, if it came during a pause
        self._tallies: dict[str, Tally] = {}  # by `session`

    def add(self, window: dict[str, Any], paused: bool) -> None:
        """A pause is when electrodes are mended, so its windows are shown but not counted."""
        if paused:
            self.in_pause = window
            return
        tally = self._tallies.get(window["session"]) or Tally()
        tally.add(window)
        self._tallies[window["session"]] = tally
        if self.in_pause and window["end"] > self.in_pause["end"]:
            self.in_pause = None

    @property
    def tally(self) -> Tally:
        """Every model judges the electrodes. We follow the one with the shortest windows that is still going."""
        reached = max((tally.last["end"] for tally in self._tallies.values()), default=0.0)
        tallies = (tally for _, tally in sorted(self._tallies.items()))
        going = [tally for tally in tallies if reached - tally.last["end"] <= 3 * tally.window_seconds]
        return min(going, key=lambda tally: tally.window_seconds) if going else Tally()

    @property
    def latest(self) -> dict[str, Any]:
        return self.in_pause or self.tally.last


def _extend(spells: list[list[Any]], stretch: Stretch, state: str) -> None:
    if spells and spells[-1][2] == state and stretch.start - spells[-1][1] < _TOUCHING_SECONDS:
        spells[-1][1] = stretch.end
    else:
        spells.append([stretch.start, stretch.end, state])
