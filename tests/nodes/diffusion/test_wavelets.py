import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import convolve1d

from nodes.diffusion.wavelets import design, scatter

RATE = 256
T = (np.arange(4 * RATE) + 0.5) / RATE  # a cosine on this grid joins its mirror image smoothly
WAVELETS = design(len(T), RATE, 2, 80)
FIRST = len(WAVELETS.carriers)


@pytest.mark.parametrize("hertz", [4, 8, 32])
def test_a_tone_gives_half_its_amplitude_at_its_wavelet_and_no_second_order(hertz):
    (found,) = scatter(10 * np.cos(2 * np.pi * hertz * T)[None], WAVELETS)
    assert WAVELETS.carriers[found.argmax()] == pytest.approx(hertz)
    assert found.max() == pytest.approx(5)
    assert found[FIRST:].max() < 1e-9


def test_the_second_order_finds_a_modulation_and_its_depth():
    (found,) = scatter(((1 + 0.4 * np.cos(2 * np.pi * T)) * np.cos(2 * np.pi * 32 * T))[None], WAVELETS)
    carrier, modulation = (path[found[FIRST:].argmax()] for path in WAVELETS.paths)
    assert (WAVELETS.carriers[carrier], WAVELETS.modulations[modulation]) == pytest.approx((32, 1))
    # Each of the two wavelets halves it, and the first passes 95.6% of side bands that lie 1 Hz off its centre.
    assert found[FIRST:].max() == pytest.approx(0.4 / 4 * 0.956, rel=0.01)


def test_it_matches_convolution_in_time():
    def envelope(x, centre, per_octave):
        width = centre * np.tanh(np.log(2) / 2 / per_octave) / np.sqrt(np.log(2))
        t = np.arange(-RATE, RATE + 1) / RATE
        bell = np.exp(-2 * (np.pi * width * t) ** 2)
        wave = np.exp(2j * np.pi * centre * t)
        wavelet = bell * (wave - wave @ bell / bell.sum()) / bell.sum()
        return np.abs(convolve1d(x, wavelet, mode="reflect"))

    x = np.random.default_rng(0).standard_normal(len(T))
    (found,) = scatter(x[None], WAVELETS)
    carrier, modulation = WAVELETS.carriers[WAVELETS.paths[0]], WAVELETS.modulations[WAVELETS.paths[1]]
    assert found[WAVELETS.carriers.searchsorted(15.9)] == pytest.approx(envelope(x, 16, 4).mean(), rel=1e-6)
    (path,) = np.flatnonzero(np.isclose(carrier, 16) & np.isclose(modulation, 2))
    # A Morlet wavelet an octave wide has a little response at negative frequencies, which ours leaves out.
    assert found[FIRST + path] == pytest.approx(envelope(envelope(x, 16, 4), 2, 1).mean(), rel=0.01)


@given(st.floats(1.5, 2.5))
def test_a_burst_looks_the_same_wherever_it_falls(when):
    def burst(t):
        return (np.exp(-(((T - t) / 0.1) ** 2)) * np.cos(2 * np.pi * 10 * (T - t)))[None]

    # Wavelets below 2 Hz are long enough to reach the burst's mirror image.
    short = np.r_[WAVELETS.carriers > 4, WAVELETS.modulations[WAVELETS.paths[1]] >= 2]
    here, there = scatter(burst(2), WAVELETS)[0, short], scatter(burst(when), WAVELETS)[0, short]
    assert np.linalg.norm(here - there) < 1e-3 * np.linalg.norm(here)


@given(st.integers(0, 10_000), st.floats(0.01, 100), st.floats(-1e3, 1e3))
def test_it_scales_with_the_signal_and_ignores_an_offset(seed, gain, offset):
    x, wavelets = np.random.default_rng(seed).standard_normal((2, 95)), design(95, 95, 2, 42.75)
    np.testing.assert_allclose(scatter(offset - gain * x, wavelets), gain * scatter(x, wavelets), rtol=1e-6)
