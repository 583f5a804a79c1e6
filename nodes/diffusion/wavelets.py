"""The scattering transform of order two, averaged over the whole window."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nodes.messages import Array

PER_OCTAVE = 4  # first-order wavelets; about 2 Hz apart at the alpha rhythm, which a 1 s window can resolve


@dataclass(frozen=True)
class Wavelets:
    carriers: Array  # the first-order wavelets' centres in Hz, from low to high
    modulations: Array  # the second-order ones', an octave apart
    paths: tuple[Array, Array]  # each second-order coefficient's carrier and modulation, as indices
    first: Array  # (carriers, frequencies): responses on the grid of a window followed by its mirror image
    second: Array  # (modulations, frequencies)


def morlet(frequencies: Array, centres: Array, per_octave: int) -> Array:
    """Morlet responses: 1 near the centre, 0 at 0 Hz, and about half power where two neighbours meet."""
    ratio = 2 ** (1 / per_octave)
    centres = centres[:, None]
    widths = centres * (ratio - 1) / (ratio + 1) / np.sqrt(np.log(2))

    def bell(f: Array) -> Array:
        return np.exp(-((f / widths) ** 2) / 2)

    return bell(frequencies - centres) - bell(centres) * bell(frequencies)


@lru_cache(maxsize=16)
def design(samples: int, rate: float, low: float, high: float) -> Wavelets:
    """Wavelets from `low` to `high` Hz. None is slower than two cycles a window."""
    slowest = 2 * rate / samples
    carriers = _ladder(max(low, slowest), high, PER_OCTAVE)
    # An envelope holds little beyond its wavelet's bandwidth, so faster modulations are left out.
    modulations = _ladder(slowest, high / 2, 1)
    carrier, modulation = np.nonzero(modulations <= carriers[:, None] / 2 * (1 + 1e-9))
    frequencies = np.fft.rfftfreq(2 * samples, 1 / rate)
    first, second = morlet(frequencies, carriers, PER_OCTAVE), morlet(frequencies, modulations, 1)
    return Wavelets(carriers, modulations, (carrier, modulation), first, second)


def scatter(signal: Array, wavelets: Wavelets) -> Array:
    """(channels, samples) to (channels, coefficients): the mean of |x∗ψ₁| by carrier, then of ||x∗ψ₁|∗ψ₂| by path.

    The window is followed by its mirror image, so that its two ends meet without a step.
    """
    mirrored = np.concatenate((signal, signal[:, ::-1]), axis=1)
    length = mirrored.shape[1]
    # `ifft` pads with zeros at the negative frequencies, which makes each wavelet analytic.
    envelopes = np.abs(np.fft.ifft(np.fft.rfft(mirrored)[:, None] * wavelets.first, length))
    carrier, modulation = wavelets.paths
    ripples = np.abs(np.fft.ifft(np.fft.rfft(envelopes)[:, carrier] * wavelets.second[modulation], length))
    return np.concatenate((envelopes.mean(axis=2), ripples.mean(axis=2)), axis=1)


def _ladder(low: float, high: float, per_octave: int) -> Array:
    return low * 2 ** (np.arange(np.floor(per_octave * np.log2(high / low) + 1e-9) + 1) / per_octave)
