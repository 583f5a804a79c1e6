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


class SignalQuality:
    def __init__(self) -> None:
        self.latest: dict[str, Any] | None = None
        self.latest_in_pause = False
        self.windows = 0
        self.clean_seconds = 0.0
        self.states: defaultdict[str, Counter[str]] = defaultdict(Counter)  # windows, by channel and state
        self.causes: Counter[str] = Counter()  # of rejections
        self.rejected: deque[list[float]] = deque(maxlen=_MAX_REJECTED)
        self.stretches: Thinned[Stretch] = Thinned(MAX_STRETCHES)
        self._counted: dict[str, Any] | None = None  # the latest window outside a pause

    def add(self, window: dict[str, Any], paused: bool) -> None:
        """A pause is when electrodes are mended, so its windows are shown but not counted."""
        if paused or self._followed(window):
            self.latest, self.latest_in_pause = window, paused
            if not paused:
                self._count(window)

    def _followed(self, window: dict[str, Any]) -> bool:
        """Every model judges the electrodes. We follow the one with the shortest windows that is still going."""
        last = self._counted
        if not last or window["session"] == last["session"]:
            return True
        length = last["end"] - last["start"]
        return bool(window["end"] - window["start"] < length - 0.1 or window["end"] >= last["end"] + 3 * length)

    def _count(self, window: dict[str, Any]) -> None:
        end, reason, channels = window["end"], window["rejected"], window["channels"]
        start = max(window["start"], self._counted["end"]) if self._counted else window["start"]
        self._counted = window
        if end <= start:  # another model's window has covered it
            return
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


def _extend(spells: list[list[Any]], stretch: Stretch, state: str) -> None:
    if spells and spells[-1][2] == state and stretch.start - spells[-1][1] < _TOUCHING_SECONDS:
        spells[-1][1] = stretch.end
    else:
        spells.append([stretch.start, stretch.end, state])
