"""Filter coefficients, tested equal to scipy's.

Importing `scipy.signal` for them would cost every scoring process 47 MB, and most of a second at each restart.
"""

import numpy as np

from nodes.messages import Array


def butterworth(order: int, low: float, high: float, rate: float) -> Array:
    """A band-pass as second-order sections (order, 6), by the bilinear transform z = (1 + s) / (1 − s)."""
    edges = np.tan(np.pi * np.array([low, high]) / rate)
    width, sections = edges[1] - edges[0], []
    for k in range((order + 1) // 2):
        # Each pole p of the low-pass prototype becomes the two roots of s² − p·width·s + low·high.
        half = np.exp(1j * np.pi * (2 * k + order + 1) / (2 * order)) * width / 2
        roots = half + np.array([1, -1]) * np.sqrt(half**2 - edges.prod())
        for poles in [roots] if 2 * k + 1 == order else [np.array([root, root.conjugate()]) for root in roots]:
            gain = (width / (1 - poles).prod()).real
            sections.append([gain, 0, -gain, *np.poly((1 + poles) / (1 - poles)).real])
    return np.array(sections)


def notch(frequency: float, quality: float, rate: float) -> Array:
    """One section, whose stop band is `frequency / quality` wide at −3 dB."""
    angle = 2 * np.pi * frequency / rate
    gain = 1 / (1 + np.tan(angle / quality / 2))
    middle = -2 * gain * np.cos(angle)
    return np.array([gain, middle, gain, 1, middle, 2 * gain - 1])


def minimum_phase_low_pass(length: int, cutoff: float, beta: float) -> Array:
    """The magnitude of a Kaiser-windowed sinc, with the least delay. `cutoff` is a share of the Nyquist frequency."""
    linear = np.sinc(cutoff * (np.arange(length) - (length - 1) / 2)) * np.kaiser(length, beta)
    size = 1 << (32 * length).bit_length()
    magnitude = np.abs(np.fft.rfft(linear / linear.sum(), size))
    # A filter has minimum phase when its cepstrum is causal.
    cepstrum = np.fft.irfft(np.log(magnitude + 1e-12))
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    return np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[:length]
