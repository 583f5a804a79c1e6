from functools import reduce

import numpy as np
import pytest
import scipy.linalg
from scipy.spatial.distance import pdist, squareform

from nodes.diffusion.embedding import _eigenvectors, embed, fit_embedding


def sensors(count, seed, electrodes=2):
    """Each sensor sees one common angle, and an angle of its own that is the larger part of what it sees."""
    common, *own = np.random.default_rng(seed).uniform(0, 2 * np.pi, (1 + electrodes, count))
    views = [np.c_[np.cos(common), np.sin(common), 1.5 * np.cos(angle), 1.5 * np.sin(angle)] for angle in own]
    return np.stack(views, axis=1), common, own


def explained(target, coordinates):
    """The share of the target's variance that is a linear function of the coordinates."""
    design = np.c_[np.ones(len(target)), coordinates]
    return 1 - np.var(target - design @ np.linalg.lstsq(design, target)[0]) / np.var(target)


@pytest.mark.parametrize("electrodes", [2, 3])
def test_the_common_variable_is_recovered_for_new_windows(electrodes):
    arrays = fit_embedding(sensors(600, 0, electrodes)[0], 2)
    new, common, own = sensors(300, 1, electrodes)
    for coordinates, angle in zip(embed(arrays, new).swapaxes(0, 1), own, strict=True):
        for wave in (np.cos, np.sin):
            assert explained(wave(common), coordinates) > 0.9
            assert explained(wave(angle), coordinates) < 0.1


def test_one_sensor_alone_finds_its_own_variable_instead():
    windows, common, own = sensors(600, 0)
    coordinates = embed(fit_embedding(windows[:, :1], 2), windows[:, :1])[:, 0]
    assert explained(np.cos(own[0]), coordinates) > 0.9
    assert explained(np.cos(common), coordinates) < 0.1


@pytest.mark.parametrize(("count", "electrodes"), [(40, 2), (150, 2), (150, 3)])
def test_landmarks_extend_to_the_papers_left_eigenvectors(count, electrodes):
    rng = np.random.default_rng(0)
    windows = rng.standard_normal((count, 1, 3)) * [3, 2, 1] + 0.3 * rng.standard_normal((count, electrodes, 3))
    matrices = []
    for x in windows.swapaxes(0, 1):
        squared = pdist(x, "sqeuclidean")
        kernel = np.exp(-squareform(squared) / np.median(squared))
        matrices.append(kernel / kernel.sum(axis=0))
    coordinates = embed(fit_embedding(windows, 3), windows)
    for last in range(electrodes):
        values, left = scipy.linalg.eig(reduce(np.matmul, matrices[last + 1 :] + matrices[: last + 1]), left=True)[:2]
        expected = left[:, np.argsort(-np.abs(values))[1:4]].real
        np.testing.assert_allclose(np.abs(coordinates[:, last]), np.abs(expected / expected.std(axis=0)), atol=1e-7)


@pytest.mark.parametrize("count", [12, 100])
def test_a_complex_pair_gives_its_real_plane(count):
    # A walk that drifts round a ring has the eigenvectors exp(±iθ).
    angles = 2 * np.pi * np.arange(count) / count
    drift = np.exp(3 * np.cos(angles[:, None] - angles - 0.5))
    columns = _eigenvectors([drift / drift.sum(axis=1, keepdims=True)], 2)
    assert min(explained(np.cos(angles), columns), explained(np.sin(angles), columns)) > 1 - 1e-9


def test_a_far_window_lands_with_its_nearest_landmark():
    windows = sensors(100, 0)[0]
    arrays = fit_embedding(windows, 3)
    nearest = windows[:, 0, 0].argmax()
    np.testing.assert_allclose(embed(arrays, np.tile([1e9, 0, 0, 0], (1, 2, 1)))[0, 0], arrays["bases"][0, nearest])


@pytest.mark.parametrize("count", [2, 200])
@pytest.mark.parametrize("kinds", [1, 2])
def test_windows_that_are_all_alike_leave_spare_coordinates_at_zero(count, kinds):
    windows = np.ones((count, 2, 5)) * (1 + np.arange(count) % kinds)[:, None, None]
    coordinates = embed(fit_embedding(windows, 3), windows)
    np.testing.assert_allclose(coordinates.std(axis=0), [[kinds - 1, 0, 0]] * 2, atol=1e-9)
