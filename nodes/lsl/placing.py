"""Lands each marker on the sample that bears its timestamp, whichever of the two arrives first."""

import time
from collections import deque

import numpy as np

from nodes.lsl.clocks import PLAUSIBLE
from nodes.lsl.markers import Marker
from nodes.messages import Array, Mark

_PATIENCE = 60.0  # seconds for a marker's sample to come; until then the marker is in no record
_JITTER = 2.0  # seconds by which a sample may be from where its timestamp suggests


class Placer:
    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._chunks: deque[tuple[float, Array]] = deque()  # the session time at which each began, and its timestamps
        self._shift = self._arrived = 0.0
        self._waiting: list[tuple[Marker, float]] = []

    def add_samples(self, t: float, stamps: Array, shift: float) -> None:
        """`shift` puts `stamps` on our clock."""
        if len(stamps) and np.isfinite(stamps[[0, -1]]).all():
            if self._chunks and abs(shift - self._shift) > 1:  # another clock
                self._chunks = deque((start, old + self._shift - shift) for start, old in self._chunks)
            self._chunks.append((t, stamps))
            self._shift, self._arrived = shift, time.monotonic()
            while self._chunks[0][0] < t - PLAUSIBLE:
                self._chunks.popleft()

    def add_marker(self, marker: Marker) -> None:
        self._waiting.append((marker, time.monotonic()))

    def due(self, t: float, ending: bool = False) -> list[Mark]:
        """The marks whose place is known. `t` is the session's present time."""
        marks, waiting, self._waiting = [], self._waiting, []
        for marker, came in waiting:
            stamp = self._on_samples_clock(marker) if self._chunks else None
            reached = stamp is not None and stamp < self._chunks[-1][1][-1] + 0.5 / self._rate
            if reached or ending or time.monotonic() - came > _PATIENCE:
                at = t if stamp is None else max(0.0, self._time_of(stamp))
                latest = t if ending else t + time.monotonic() - self._arrived + PLAUSIBLE
                marks.append(Mark(at if at <= latest else t, marker.text))
            else:
                self._waiting.append((marker, came))
        return marks

    def _on_samples_clock(self, marker: Marker) -> float:
        latest = self._chunks[-1][1][-1]
        # A marker on an unknown clock may be on the very one that the samples are on.
        shared = not marker.known and -PLAUSIBLE < marker.stamp - latest < PLAUSIBLE + time.monotonic() - self._arrived
        return marker.stamp if shared else marker.stamp + marker.shift - self._shift

    def _time_of(self, stamp: float) -> float:
        borne = self._bearer(stamp)
        return self._between_samples(stamp) if borne is None else borne

    def _bearer(self, stamp: float) -> float | None:
        """The time of the sample with this timestamp. Jitter lets chunks overlap, so several are looked at."""
        half, (newest, latest) = 0.5 / self._rate, self._chunks[-1]
        earliest, near = newest + min(0.0, stamp - latest[-1]) - _JITTER, []
        for start, stamps in reversed(self._chunks):
            if stamps[0] - half <= stamp <= stamps[-1] + half:
                nearest = int(np.nanargmin(distances := np.abs(stamps - stamp)))
                near.append((distances[nearest], start + nearest / self._rate))
            if start < earliest:
                break
        distance, t = min(near, key=lambda pair: pair[0], default=(np.inf, 0.0))
        return t if distance <= half else None

    def _between_samples(self, stamp: float) -> float:
        half, following = 0.5 / self._rate, np.inf
        for start, stamps in reversed(self._chunks):
            if stamps[0] - half <= stamp:
                nearest = int(np.nanargmin(np.abs(stamps - stamp)))
                beyond = float(stamp - stamps[-1])
                in_gap = beyond > half and following - start - len(stamps) / self._rate > half
                return min(start + nearest / self._rate + (beyond if in_gap else 0.0), following)
            following = start
        return following - float(self._chunks[0][1][0] - stamp)
