import numpy as np
import pytest
from scipy.signal import periodogram

from nodes.messages import Samples
from nodes.node import NodeSettings
from nodes.signal.hum import Hum
from nodes.signal.mains import alias
from replay.readers import open_recording
from replay.recording import from_array
from replay.simulator import CHANNELS, simulate
from tests import faults


def cancelled(data, rate, chunk=1000):
    node = Hum(NodeSettings(), from_array(data, rate, CHANNELS).signal)
    chunks = (Samples(data[first : first + chunk]) for first in range(0, len(data), chunk))
    return np.concatenate([out.data for samples in chunks for out in node.process(samples)])


def power(data, rate, low, high):
    """After the first seconds, in which the hum is learnt."""
    hertz, density = periodogram(data[4 * rate :], rate, "hann", axis=0)
    return density[(hertz >= low) & (hertz <= high)].sum()


@pytest.mark.parametrize(("rate", "mains"), [(128, 50), (128, 60), (256, 50), (256, 60), (250, 60), (95, 60)])
def test_folded_harmonics_are_cancelled(rate, mains):
    clean = simulate(1, seconds=30, rate=rate).data
    humming = faults.hum(clean, rate, 300, mains, np.random.default_rng(mains), faults.HARMONICS)
    left = 0.06 if alias(4 * mains, rate) == 10 else 0.01  # a harmonic no stronger than alpha beside it cannot be found
    assert power(cancelled(humming, rate) - clean, rate, 2, 45) < left * power(humming - clean, rate, 2, 45)


def test_a_second_source_at_a_frequency_of_its_own_does_not_hide_the_first():
    clean, t = simulate(2, seconds=30, rate=256).data, np.arange(30 * 256)[:, None] / 256
    phases = np.random.default_rng(0).uniform(0, 7, (3, 19))
    grid = sum(30 * np.sin(2 * np.pi * k * 50.1 * t + phase) for k, phase in zip((1, 5), phases, strict=False))
    out = cancelled(clean + grid + 100 * np.sin(2 * np.pi * 49.85 * t + phases[2]), 256)
    assert power(out - clean, 256, 2, 45) < 0.05 * power(grid, 256, 2, 45)


@pytest.mark.parametrize("size", [0, 100])
def test_eeg_at_an_alias_is_left_alone(size):
    assert alias(4 * 60, 250) == 10  # in the midst of alpha
    clean = simulate(3, seconds=60).data
    data = faults.hum(clean, 250, size, 60, np.random.default_rng(0))
    assert power(cancelled(data, 250) - data, 250, 0, 125) <= (0.002 if size else 0) * power(clean, 250, 8, 12)


def test_neither_chunks_nor_the_reference_nor_an_offset_matter():
    data = faults.hum_on_all(simulate(4, seconds=8, rate=128).data, 128, np.random.default_rng(0), 50, (1, 1))
    out = cancelled(data, 128)
    np.testing.assert_array_equal(cancelled(data, 128, chunk=7), out)
    turn = np.linalg.qr(np.random.default_rng(1).standard_normal((19, 19)))[0]
    np.testing.assert_allclose(cancelled(data @ turn + 4e5, 128) - 4e5, out @ turn, atol=1e-3)


def test_the_real_lines_of_the_depression_cohort_go(data):
    recording = open_recording(data / "depression" / "H S26 EC.edf")
    raw = np.concatenate([one.data for one in recording.messages() if isinstance(one, Samples)], dtype=float)[:, :19]
    raw -= raw.mean(axis=1, keepdims=True)
    out = cancelled(raw, 256)
    for low, high in ((5, 6), (44, 45)):
        assert power(out, 256, low, high) < 0.06 * power(raw, 256, low, high)
    assert power(out, 256, 7, 10) == pytest.approx(power(raw, 256, 7, 10), rel=0.02)
