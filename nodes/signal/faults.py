"""What one second of signal shows of each electrode's contact.

A channel is judged against the recording's other channels, since amplitudes differ a hundredfold between labs.
"""

import math
from functools import cache, lru_cache
from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np

from nodes.messages import Array
from nodes.signal.mains import MAINS

_NOISE_EDGES = (1, 14, 41)  # Hz: a loose electrode wanders or hisses. Both bands lie clear of the mains.


class Judgement(NamedTuple):
    codes: Array  # of each channel, as positions in STATES
    typical: float  # a live channel's SD; NaN if none is live
    mains: tuple[int, ...]  # the mains frequencies that plainly show


@cache
def load_rules() -> Any:
    """Nodes call this as they start, since the first use may have to compile."""
    from nodes.signal.judging import apply_rules

    return apply_rules


def judge(x: Array, rate: float, voters: Array, is_reference: Array) -> Judgement:
    """`x` is (samples, channels). `voters` set what is typical."""
    codes, shown, basis = np.empty(x.shape[1], np.int64), np.zeros(len(MAINS), bool), _trend_and_mains(len(x), rate)
    typical = load_rules()(np.ascontiguousarray(x, np.float64), basis, voters, is_reference, codes, shown)
    return Judgement(codes, typical, tuple(compress(MAINS, shown)))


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
