"""What one second of signal shows of each electrode's contact.

A channel is judged against the recording's other channels, since amplitudes differ a hundredfold between labs.
"""

import math
from functools import lru_cache
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from nodes.messages import Array, ChannelState
from nodes.signal.mains import MAINS

STATES: tuple[ChannelState, ...] = ("good", "mains", "noisy", "railed", "flat", "missing")  # from best to worst
GOOD, HUMMING, NOISY, RAILED, FLAT, MISSING = range(len(STATES))
PLAUSIBLE_UV = (0.5, 3000.0)  # a typical channel's SD over a second; real archives run from 3 to over 400
_ORDINARY_UV = (2.0, 1000.0)  # out of reach of EEG whose unit is wrong by a factor of 1000
_RAIL_UV = 3000.0  # a channel stuck this far from zero is at the end of its range
_PLAIN_HUM = 0.1  # of some channel's variance
_NOISE_EDGES = (1, 14, 41)  # Hz: a loose electrode wanders or hisses. Both bands lie clear of the mains.


class Judgement(NamedTuple):
    codes: Array  # of each channel, as positions in STATES
    typical: float  # a live channel's SD; NaN if none is live
    mains: tuple[int, ...]  # the mains frequencies that plainly show


@np.errstate(all="ignore")
def judge(x: Array, rate: float, voters: Array, is_reference: Array) -> Judgement:
    """`x` is (samples, channels). `voters` set what is typical. Later rules overrule earlier ones."""
    from nodes.signal import loops

    n, found = len(x), loops.describe(loops.as_input(x), _trend_and_mains(len(x), rate))
    tops, stuck, at_limits, parts = found[:2], found[:2] == found[2:4], found[4], np.square(found[6:])
    variance = np.maximum(found[5] - parts[0] - parts[1], 0)
    hum = parts[2::2] + parts[3::2]
    sd = np.sqrt(variance / n)
    missing, still = ~(sd < 1e30), stuck[0] | stuck[1]

    codes = np.full(len(sd), GOOD)
    live = sd[voters & ~missing & ~still].tolist()
    typical = _typical(live) if live else math.nan
    codes[sd > 5 * typical] = NOISY
    codes[hum.sum(axis=0) > variance / 2] = HUMMING
    codes[at_limits > max(4, n / 4)] = RAILED
    flat = still | (sd < min(typical / 50, PLAUSIBLE_UV[0]))
    codes[flat] = FLAT
    codes[(stuck & (np.abs(tops) > _RAIL_UV)).any(axis=0)] = RAILED
    codes[flat & is_reference] = GOOD
    codes[missing] = MISSING
    shown = ((hum > _PLAIN_HUM * variance) & voters).any(axis=1)
    return Judgement(codes, typical, tuple(mains for mains, shows in zip(MAINS, shown, strict=False) if shows))


def own_noise(x: Array, rate: float, least: float) -> Array:
    """For each column of `x`: the amplitude that no other accounts for, over a typical column's whole amplitude.

    Blinks and rhythms reach several electrodes, and so count for little however large. A bad contact reaches one.
    Values below `least` may come out as zero.
    """
    count, (basis, bands) = x.shape[1], _noise_bands(len(x), rate)
    noise, spectra = np.zeros(count), basis @ x
    ranked = np.sort(spectra, axis=1)
    spectra -= (ranked[:, (count - 1) // 2, None] + ranked[:, count // 2, None]) / 2  # against the median
    for band in bands:
        products = spectra[band].T @ spectra[band]
        variances = sorted(products.diagonal().tolist())
        if 0 < (typical := variances[count // 2]) < variances[-1] / least**2:
            # A ridge of one typical variance keeps small channels from explaining a large one by chance.
            ridge = np.diag(typical + 1e-12 * products.diagonal())
            noise = np.maximum(noise, 1 / np.linalg.inv(products + ridge).diagonal() / typical - 1)
    return np.sqrt(noise)


def _typical(amplitudes: list[float]) -> float:
    """The median, unless most of the cap is unconnected, as it may be for a method that needs a few electrodes."""
    middle = median(amplitudes)
    if PLAUSIBLE_UV[0] <= middle <= PLAUSIBLE_UV[1]:
        return middle
    ordinary = [amplitude for amplitude in amplitudes if _ORDINARY_UV[0] < amplitude < _ORDINARY_UV[1]]
    return median(ordinary) if len(ordinary) > 1 else middle


@lru_cache(maxsize=32)
def _trend_and_mains(n: int, rate: float) -> Array:
    """Orthonormal rows: the level, the drift, then 50 and 60 Hz where the rate can carry them."""
    t = np.arange(n) / rate
    waves = [wave(2 * np.pi * mains * t) for mains in MAINS if mains < rate / 2 for wave in (np.cos, np.sin)]
    return np.ascontiguousarray(np.linalg.qr(np.column_stack([np.ones(n), t, *waves]))[0].T)


@lru_cache(maxsize=32)
def _noise_bands(n: int, rate: float) -> tuple[Array, list[slice]]:
    """(waves, samples): tapered sines and cosines that ignore level and drift. And the rows of each band."""
    t, trend = np.arange(n) / rate, np.linalg.qr(np.vander(np.arange(n), 2))[0]
    hertz = range(_NOISE_EDGES[0], min(_NOISE_EDGES[-1], math.ceil(rate / 2)))
    basis = np.array([wave(2 * np.pi * f * t) for f in hertz for wave in (np.cos, np.sin)]).reshape(-1, n)
    basis *= np.hanning(n + 2)[1:-1]
    bands = [(low - hertz.start, high - hertz.start) for low, high in pairwise(_NOISE_EDGES) if low + 4 in hertz]
    return basis - basis @ trend @ trend.T, [slice(2 * low, 2 * high) for low, high in bands]
