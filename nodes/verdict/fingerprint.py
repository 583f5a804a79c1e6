"""Measures the signal's spectrum and spatial pattern, for the verdict to compare with the training cohort's."""

from itertools import pairwise

import numpy as np
from msgspec import Struct

from nodes.messages import Array, Gap, Note, Samples
from nodes.node import Node, Out
from nodes.signal.resample import USABLE
from nodes.signal.sites import Losses, sites, spoilt_sites

# Hz, without the upper edge. They stay clear of mains hum at 50 and 60 Hz, and of its harmonics.
BANDS = (*pairwise((1, 3, 5, 8, 12, 16, 21, 27, 33, 39, 45)), (65, 80), (80, 95))
CORE = (3, 27)  # above blinks and below muscle; the correlation between electrodes is taken here
_SETTLE, _SECONDS = 1, 2  # as the default windows, so that a rejected window costs one stretch


class Stretch(Note, frozen=True):
    start: float
    end: float
    power: Array  # (bands, sites): µV²/Hz
    links: Array  # the correlation of each pair of sites, in the order of `numpy.triu_indices`
    lost: tuple[int, ...] = ()  # sites


def bands(rate: float) -> list[tuple[int, int]]:
    """The bands of a stretch at this rate."""
    top = int(USABLE * rate) + 1
    return [(low, min(high, top)) for low, high in BANDS if low + 2 <= top]


class Fingerprint(Node):
    """Passes samples on, and puts a `Stretch` just before the last sample of each two seconds.

    The note thus reaches the verdict before the window that this sample closes, whatever the chunk size.
    """

    class State(Struct):
        origin: float
        count: int  # samples since `origin`
        pending: list[Array]
        losses: Losses

    state: State

    def start(self) -> None:
        rate = self.signal.rate
        self.settle, self.length = round(_SETTLE * rate), max(4, round(_SECONDS * rate))
        self.weights = sites(self.signal)[1]
        self.pairs = np.triu_indices(len(sites(self.signal)[0]), 1)

        # Welch's method: three half-overlapping Hann segments of a second, each less its mean and slope.
        size = self.length // 2
        self.segments = np.array([0, size // 2, size])[:, None] + np.arange(size)
        hertz = np.array([f for band in bands(rate) for f in range(*band)])
        taper, trend = np.hanning(size + 1)[:-1], np.linalg.qr(np.vander(np.arange(size), 2))[0]
        waves = np.exp(2j * np.pi * np.outer(hertz, np.arange(size)) / rate) * taper
        basis = np.concatenate((waves.real, waves.imag)) * np.sqrt(2 / (rate * taper @ taper))
        self.basis = basis - basis @ trend @ trend.T
        hertz = np.tile(hertz, 2)
        self.banding = np.array([((hertz >= low) & (hertz < high)) / (high - low) for low, high in bands(rate)])
        self.banding = self.banding.reshape(len(bands(rate)), len(hertz))
        self.linked = np.flatnonzero((hertz >= CORE[0]) & (hertz < CORE[1]))
        self.state = self.State(0.0, 0, [], Losses())

    def notice(self, note: Note) -> Out:
        self.state.losses.notice(note)
        return super().notice(note)

    def gap(self, gap: Gap) -> Out:
        self.state = self.State(gap.end, 0, [], Losses())
        return ()

    def process(self, samples: Samples) -> Out:
        state, data = self.state, samples.data
        before, sent = state.count, 0
        state.count += len(data)
        taken = min(len(data), max(0, self.settle - before))
        out: list[Samples | Stretch] = []
        first = self.length - (before + taken - self.settle) % self.length + taken
        for stop in range(first, len(data) + 1, self.length) if taken < len(data) else ():
            if sent < stop - 1:
                out.append(_part(samples, sent, stop - 1))
            end = state.origin + (before + stop) / self.signal.rate
            out += self._measure(np.concatenate((*state.pending, data[taken:stop]), dtype=np.float64), end)
            state.pending, taken, sent = [], stop, stop - 1
        if taken < len(data):
            state.pending.append(data[taken:])
        return [*out, _part(samples, sent, len(data)) if sent else samples]

    def _measure(self, data: Array, end: float) -> list[Stretch]:
        if not np.abs(data).max() < 1e15:
            return []
        spectra = self.basis @ data[self.segments]
        if self.weights is not None:
            spectra = spectra @ self.weights
        power = self.banding @ np.mean(spectra**2, axis=0)
        # Each sine and cosine gets the same weight, so the links depend on where electrodes lie, not on the rhythms.
        rows = spectra[:, self.linked]
        rows = (rows / np.sqrt(np.sum(rows**2, axis=(0, 2), keepdims=True) + 1e-200)).reshape(-1, rows.shape[2])
        rows /= np.sqrt(np.sum(rows**2, axis=0) + 1e-200)
        links = (rows.T @ rows)[self.pairs]
        start = end - self.length / self.signal.rate
        lost = self.state.losses.during(start, end)
        spoilt = tuple(np.flatnonzero(spoilt_sites(self.signal, lost)).tolist()) if lost else ()
        return [Stretch(start, end, power.astype(np.float32), links.astype(np.float32), spoilt)]


def _part(samples: Samples, first: int, stop: int) -> Samples:
    return Samples(samples.data[first:stop], None if samples.stamps is None else samples.stamps[first:stop])
