import numpy as np
import pytest
from sklearn.covariance import shrunk_covariance

from nodes.messages import Channel, Rejected, Signal, Window
from nodes.spd.covariance import WindowCovariance
from streamer import squared_distances

NOISE = np.random.default_rng(0).standard_normal((2, 6, 50))


def covariance(data, **settings):
    node = WindowCovariance(WindowCovariance.Settings(**settings), Signal((Channel("", ""),) * 6, 25.0))
    (message,) = node.process(Window(1.0, 3.0, data))
    return message


def test_matches_scikit_learn_whatever_the_offset():
    message = covariance(NOISE + 4e5, shrinkage=0.1)
    assert (message.start, message.end) == (1.0, 3.0)
    np.testing.assert_allclose(message.matrices, [shrunk_covariance(np.cov(band), 0.1) for band in NOISE], atol=1e-9)


@pytest.mark.parametrize(
    "data", [0 * NOISE, NOISE[:, [0] * 6], NOISE - NOISE.mean(axis=1, keepdims=True), NOISE * 1e-170]
)
@pytest.mark.parametrize("shrinkage", [1e-9, 1e-3])
def test_flat_and_rank_deficient_windows_have_a_distance(data, shrinkage):
    matrices = covariance(data, shrinkage=shrinkage).matrices
    assert np.isfinite(squared_distances(matrices, covariance(NOISE).matrices)).all()


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200])
def test_a_window_without_a_covariance_is_rejected(value):
    data = NOISE.copy()
    data[1, 2, 3] = value
    message = covariance(data)
    assert isinstance(message, Rejected)
    assert message.lasting
