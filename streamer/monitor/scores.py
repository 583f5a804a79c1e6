"""One model's results over a session."""

from collections import deque
from dataclasses import dataclass
from typing import Any

from streamer.monitor.thinning import Thinned

MAX_POINTS = 600
MAX_BARS = 120
MAX_CHANGES = 500
# Worst last. A thinned stretch keeps its worst status, so that thinning never hides a fault.
_STATUSES = ("ok", "uncertain", "warming_up", "out_of_reference", "bad_signal", "no_signal")
_DRAWN = ("ok", "uncertain", "warming_up")


@dataclass
class Point:
    t: float
    status: str
    scores: dict[str, float] | None
    count: int = 1  # predictions that it stands for

    def join(self, later: "Point") -> "Point":
        status = max(self.status, later.status, key=_STATUSES.index)
        return Point(later.t, status, later.scores if status in _DRAWN else None, self.count + later.count)


@dataclass
class Bar:
    start: float
    end: float
    bands: dict[str, dict[str, float]]  # the mean over its segments, by band and class
    count: int = 1

    def join(self, later: "Bar") -> "Bar":
        count = self.count + later.count
        bands = {
            band: {name: (self.count * x + later.count * later.bands[band][name]) / count for name, x in parts.items()}
            for band, parts in self.bands.items()
        }
        return Bar(self.start, later.end, bands, count)


class Scores:
    def __init__(self, model: str) -> None:
        self.model, self.config = model, ""
        self.classes: list[str] = []
        self.window = 0.0  # seconds
        self.latest: dict[str, Any] | None = None
        self.picture: dict[str, Any] | None = None
        self.training: dict[str, Any] | None = None  # the model's provenance
        self.caution: str | None = None
        self.ever_without: dict[str, None] = {}  # electrodes, in the order of their loss
        self.points: Thinned[Point] = Thinned(MAX_POINTS)
        self.bars: Thinned[Bar] = Thinned(MAX_BARS)
        self.changes: deque[float] = deque(maxlen=MAX_CHANGES)
        self.reset_at: float | None = None

    @property
    def final(self) -> bool:
        return bool(self.latest and self.latest["final"])

    def reset(self, t: float) -> None:
        self.reset_at, self.bars, self.ever_without = t, Thinned(MAX_BARS), {}
        if self.latest and not self._counts(self.latest["t"]) and not self.final:
            self.latest = self.picture = None

    def adopt(self, fuller: "Scores") -> None:
        self.points, self.bars, self.changes = fuller.points, fuller.bars, fuller.changes
        self.reset_at, self.ever_without = fuller.reset_at, fuller.ever_without
        self.caution = self.caution or fuller.caution
        if not (self.latest and (self.final or self._counts(self.latest["t"]))):
            self.latest, self.picture = fuller.latest, None

    def _counts(self, t: float) -> bool:
        """A reset is announced by the source, and so overtakes results on the signal before it."""
        return self.reset_at is None or t > self.reset_at + 1e-6

    def add(self, message: dict[str, Any]) -> None:
        if message["topic"] == "prediction":
            status = message["status"]
            if self._counts(message["t"]) or message["final"] or status == "no_signal":
                self.latest = message
                self.ever_without |= dict.fromkeys(message.get("without") or ())
            self.caution = message.get("caution") or self.caution
            if status in _STATUSES:
                self.points.add(Point(message["t"], status, message["scores"] if status in _DRAWN else None))
        elif message["topic"] == "picture" and self._counts(message["t"]):
            self.picture = {"kind": message["kind"], "data": message["data"]}
        elif message["topic"] == "segment":
            if message["reason"] == "change":
                self.changes.append(message["end"])
            if self._counts(message["end"]):
                self.bars.add(Bar(message["start"], message["end"], message["bands"] or {"all": message["share"]}))
