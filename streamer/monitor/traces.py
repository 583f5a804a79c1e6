"""The last half minute of a session's signal, without its offset and drift."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

SECONDS = 32.0
HIGH_PASS_HZ = 0.5
_KEPT_SECONDS = 11.0  # of a finished session
_LIMIT_UV = 1e5


@dataclass(frozen=True)
class Piece:
    number: int
    start: float
    rate: float
    data: np.ndarray  # (channels, samples), float32

    @property
    def end(self) -> float:
        return self.start + self.data.shape[1] / self.rate


class Traces:
    def __init__(self) -> None:
        self.channels: list[str] = []
        self.count = 0
        self._pieces: deque[Piece] = deque()
        self._level = np.empty(0)
        self._end = -math.inf

    def add(self, start: float, rate: float, channels: list[str], data: list[list[float | None]]) -> None:
        x = np.array(data, dtype=np.float64).reshape(len(channels), -1)
        if channels != self.channels or start < self._end - 1 / rate:
            self._pieces.clear()
        if not self._pieces or start > self._end + 0.5 / rate:
            self.channels, self._level = channels, np.full(len(x), np.nan)
        self._end = start + x.shape[1] / rate
        self.count += 1
        self._pieces.append(Piece(self.count, start, rate, self._detrend(x, rate).astype(np.float32)))
        self._keep(SECONDS)

    def _detrend(self, x: np.ndarray, rate: float) -> np.ndarray:
        """level[n] = level[n-1] + a·(x[n] − level[n-1]), and y = x − level. After a missing sample it starts afresh."""
        a, level, y = 1 - math.exp(-2 * math.pi * HIGH_PASS_HZ / rate), self._level, np.empty_like(x)
        with np.errstate(all="ignore"):
            for n, sample in enumerate(x.T):
                level = np.where(np.isfinite(level), level + a * (sample - level), sample)
                y[:, n] = sample - level
        self._level = level
        return y.clip(-_LIMIT_UV, _LIMIT_UV)

    def _keep(self, seconds: float) -> None:
        while self._pieces and self._pieces[0].end < self._end - seconds:
            self._pieces.popleft()

    def shrink(self) -> None:
        self._keep(_KEPT_SECONDS)

    def since(self, number: int) -> list[dict[str, Any]]:
        return [
            {"start": piece.start, "rate": piece.rate, "data": piece.data.astype(np.float64).round(1).tolist()}
            for piece in self._pieces
            if piece.number > number and piece.data.size
        ]
