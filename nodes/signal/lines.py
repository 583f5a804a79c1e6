"""Finds the lines of mains hum in a window, as the method will see it."""

from functools import lru_cache

import numpy as np

from nodes.messages import Array, Humming, Signal, Window
from nodes.signal.mains import MAINS, alias
from nodes.signal.sites import sites

_HARMONICS = range(1, 8)
_LOWEST = 14.0  # Hz; below this, a narrow peak may well be a rhythm
_PROMINENCE = 4.0  # a line's mean power over that beside it
_LEAST_SHARE = 0.02


class Lines:
    def __init__(self, signal: Signal, length: int) -> None:
        self.weights = sites(signal)[1]
        self.rates = signal.source.rate if signal.source else signal.rate, signal.rate
        self.length, self.taper = length, np.hanning(length + 2)[1:-1]

    def find(self, window: Window, plain: tuple[int, ...]) -> Humming | None:
        """Harmonics are sought only of the mains frequencies in `plain`, since amplifiers make other lines too."""
        on, below, above, widths = _bins(self.length, *self.rates, plain)
        data = window.data.sum(axis=0)
        if not len(on) or not np.abs(data).max() < 1e30:
            return None
        if self.weights is not None:
            data = self.weights.T @ data
        # Differencing evens out the spectrum, as a bank of bands or a method's own differences do.
        spectra = np.fft.rfft(np.diff(data, prepend=data[:, :1]) * self.taper)
        power = np.square(spectra.real) + np.square(spectra.imag)
        line, beside = power @ on.T, np.maximum(power @ below.T, power @ above.T)
        excess = np.where(line > _PROMINENCE * beside, line - beside, 0) @ widths
        shares = np.minimum(excess / (power.sum(axis=1) + 1e-6 * power.sum() + 1e-200), 1)
        return Humming(window.start, window.end, shares, excess) if shares.max() > _LEAST_SHARE else None


@lru_cache(maxsize=32)
def _bins(length: int, source: float, rate: float, plain: tuple[int, ...]) -> tuple[Array, Array, Array, Array]:
    """(lines, bins) weights that average on each line, below it and above it; and the bins that each line covers."""
    hertz, step = np.fft.rfftfreq(length, 1 / rate), rate / length
    rows = []
    for mains in MAINS:
        for k in _HARMONICS if mains in plain else (1,):
            centre, half = alias(k * mains, source), 0.2 * k + 1.2 * step
            off, reach = hertz - alias(centre, rate), half + max(2.0, 4 * step)
            sides = np.array([abs(off) <= half, (-reach <= off) & (off < -half), (half < off) & (off <= reach)])
            if _LOWEST < centre < 0.55 * rate and sides[0].any() and sides[1].any():
                rows.append(sides)
    found = np.array(rows, float).reshape(-1, 3, len(hertz))
    counts = found.sum(axis=2, keepdims=True)
    on, below, above = (found / np.maximum(counts, 1)).transpose(1, 0, 2)
    return on, below, above, counts[:, 0, 0]
