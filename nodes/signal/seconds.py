"""Gathers samples into whole seconds, for nodes that must see a stretch before they pass it on."""

import math

import numpy as np
from msgspec import Struct

from nodes.messages import Array, Samples

Second = tuple[float, float, Samples]  # its start, its end and its samples


class Seconds(Struct):
    """Windows end on whole seconds too, so holding samples back until then delays no window."""

    origin: float = 0.0
    count: int = 0  # samples since `origin` that have been passed on
    passed: int = 0  # seconds
    data: list[Array] = []
    stamps: list[Array] = []
    held: int = 0  # samples in `data`

    def add(self, samples: Samples, rate: float) -> list[Second]:
        whole, first = [], 0
        while first < len(samples.data):
            due = max(1, math.ceil((self.passed + 1) * rate - 1e-6) - self.count)
            part = slice(first, first + due - self.held)
            self.data.append(samples.data[part])
            if samples.stamps is not None:
                self.stamps.append(samples.stamps[part])
            self.held, first = self.held + len(self.data[-1]), part.stop
            if self.held == due:
                whole += self.flush(rate)
        return whole

    def flush(self, rate: float) -> list[Second]:
        """What is held, even if that is less than a second."""
        if not self.held:
            return []
        stamps = np.concatenate(self.stamps) if len(self.stamps) == len(self.data) else None
        samples, start = Samples(np.concatenate(self.data, dtype=np.float64), stamps), self.origin + self.count / rate
        self.count, self.passed = self.count + self.held, self.passed + 1
        self.data, self.stamps, self.held = [], [], 0
        return [(start, self.origin + self.count / rate, samples)]
