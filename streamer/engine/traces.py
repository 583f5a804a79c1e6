"""Thinned copies of the EEG channels, made only while somebody subscribes to `trace`."""

import math

import numpy as np

from nodes.messages import Array, Samples, Signal
from streamer.engine.protocol import Trace

MAX_RATE = 128.0
MAX_CHANNELS = 64
_SECONDS = 0.25  # in one message


def traced(signal: Signal) -> list[int]:
    return [k for k, channel in enumerate(signal.channels) if channel.kind == "eeg"][:MAX_CHANNELS]


class Tracer:
    def __init__(self, session: str, signal: Signal) -> None:
        self._session, self._rate, self._picks = session, signal.rate, traced(signal)
        self._factor = math.ceil(signal.rate / MAX_RATE)
        self._pending: list[Array] = []
        self._start, self._count = 0.0, 0

    def add(self, samples: Samples | None, t: float) -> Trace | None:
        """`t` is the time of the first of `samples`."""
        if samples is None:
            return None
        if abs(t - self._start - self._count / self._rate) > 0.5 / self._rate:  # after a gap
            self._pending, self._start, self._count = [], t, 0
        self._pending.append(samples.data)
        self._count += len(samples.data)
        if self._count < max(_SECONDS * self._rate, self._factor):
            return None
        data, start = np.concatenate(self._pending), self._start
        used = len(data) - len(data) % self._factor
        self._pending, self._start, self._count = [data[used:]], start + used / self._rate, len(data) - used
        with np.errstate(all="ignore"):
            blocks = data[:used, self._picks].reshape(used // self._factor, self._factor, len(self._picks))
            return Trace(self._session, start, self._rate / self._factor, blocks.mean(axis=1, dtype=np.float64))
