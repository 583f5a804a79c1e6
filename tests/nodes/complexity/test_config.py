import numpy as np
import pytest
from scipy.signal import resample_poly

from nodes.complexity.scorer import subject_coefficients
from replay.recording import from_array
from replay.simulator import CHANNELS, simulate
from streamer.graph.chain import Chain
from streamer.graph.config import load_graph

SIGNAL = simulate(0, seconds=30, rate=128).data


def coefficients(data, rate):
    recording = from_array(data, rate, CHANNELS)
    chain = Chain(load_graph("complexity"), recording.signal, until="reconstruction")
    return subject_coefficients([list(chain.run(recording.messages()))])


def test_a_faster_amplifier_gives_the_same_coefficients():
    faster = resample_poly(SIGNAL, 125, 32, window=("kaiser", 8))
    np.testing.assert_allclose(coefficients(faster, 500), coefficients(SIGNAL, 128), atol=0.02)


@pytest.mark.parametrize("mains", [50, 60])
def test_hum_leaves_the_coefficients_as_they_were(mains):
    hum = np.outer(np.sin(2 * np.pi * mains * np.arange(len(SIGNAL)) / 128), np.linspace(-10, 10, len(CHANNELS)))
    np.testing.assert_allclose(coefficients(SIGNAL + hum, 128), coefficients(SIGNAL, 128), atol=0.02)
