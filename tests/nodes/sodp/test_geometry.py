from math import pi, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.sodp.geometry import FEATURES, difference_plot, shape_features, sodp_features


def named(points, angle="cosine"):
    return dict(zip(FEATURES, shape_features(*np.array(points, float).T, angle), strict=True))


def test_the_plot_pairs_each_difference_with_the_next():
    x, y = difference_plot(np.array([0.0, 1, 4, 9, 16]))
    assert (x.tolist(), y.tolist()) == ([1, 3, 5], [3, 5, 7])


def test_a_square():
    # Corners (±1, ±1): three sides of 2, two right angles, two triangles of area 2, two corners √2 off the diagonal.
    # Along either diagonal the corners lie at √2, 0, -√2 and 0, which has the variance 4/3.
    expected = {"STD": 4 * pi / 3, "SAV": 0, "SDC": 4 * sqrt(2), "STA": 4, "SSHD": 2 * sqrt(2), "SCC": 2 / 3, "SSVL": 6}
    expected |= {f"CTM{percent}": 2 * pi for percent in range(5, 100, 5)}
    assert len(expected) == 26
    assert named([(1, 1), (-1, 1), (-1, -1), (1, -1)]) == pytest.approx(expected)


def test_a_straight_line():
    # Twenty points, 5 apart, on the ray through (3, 4): each CTM circle takes in one more.
    points = [(3 * k, 4 * k) for k in range(1, 21)]
    expected = {"STD": pi * 35 * 7 / 2, "SAV": 18, "SDC": 1050, "STA": 0, "SSHD": 210 / sqrt(2), "SCC": 85, "SSVL": 95}
    expected |= {f"CTM{5 * k}": pi * (5 * k) ** 2 for k in range(1, 20)}
    assert named(points) == pytest.approx(expected)
    assert named(points, "printed") == pytest.approx(expected | {"SAV": 18 * 25 / (5 + 5)})


def test_a_sine_of_four_samples_a_cycle_draws_that_square():
    features = sodp_features(np.array([[-1.0, 0, 1, 0, -1, 0]]))[0]
    assert dict(zip(FEATURES, features, strict=True)) == pytest.approx(named([(1, 1), (1, -1), (-1, -1), (-1, 1)]))


@pytest.mark.parametrize("angle", ["cosine", "printed"])
def test_a_flat_signal_has_no_shape(angle):
    assert not sodp_features(np.full((2, 50), 3.0), angle).any()


@given(st.integers(0, 10_000), st.integers(8, 60))
def test_sums_follow_the_definitions_point_by_point(seed, count):
    points = np.random.default_rng(seed).standard_normal((count, 2))
    triangles = [points[k : k + 3] for k in range(count - 2)]
    turns = np.diff(np.angle(np.diff(points @ [1, 1j])))
    found = named(points)
    assert found["SAV"] == pytest.approx(np.cos(turns).sum())
    assert found["STA"] == pytest.approx(sum(abs(np.linalg.det(np.c_[t, np.ones(3)])) for t in triangles) / 2)
    assert found["SCC"] == pytest.approx(np.linalg.norm(np.diff(np.mean(triangles, axis=1), axis=0), axis=1).sum())
    areas = pi * (points**2).sum(axis=1)
    for percent in range(5, 100, 5):
        area = found[f"CTM{percent}"]
        assert 100 * (areas < area * (1 - 1e-9)).sum() < percent * count <= 100 * (areas < area * (1 + 1e-9)).sum()


@given(st.integers(0, 10_000), st.floats(0.01, 100), st.floats(-1e4, 1e4))
def test_lengths_and_areas_scale_and_an_offset_changes_nothing(seed, gain, offset):
    signal = np.random.default_rng(seed).standard_normal((2, 64))
    powers = np.array([2, 0, 1, 2, 1, 1, 1] + [2] * 19)
    np.testing.assert_allclose(sodp_features(offset - gain * signal), sodp_features(signal) * gain**powers, rtol=1e-6)
