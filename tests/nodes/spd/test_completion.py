import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.geometry.mean import mean_logeuclid
from scipy.linalg import helmert, null_space

from nodes.spd.completion import Stack, cohort_centre, complete
from nodes.spd.triangles import to_matrices, to_triangles

MIXING = helmert(8)


def covariances(seed, count):
    factors = np.random.default_rng(seed).standard_normal((count, 7, 30))
    return factors @ factors.mT


@given(st.integers(0, 999), st.sets(st.integers(0, 7), min_size=1, max_size=3))
def test_what_is_seen_stays_and_what_is_lost_has_no_say(seed, lost):
    (matrix, centre), directions = covariances(seed, 2), MIXING[:, sorted(lost)]
    whole, spoilt = (
        to_matrices(complete(to_triangles(one[None]), directions, to_triangles(centre[None])))[0]
        for one in (matrix, matrix + 1e4 * directions @ directions.T)
    )
    seeing = null_space(directions.T)
    np.testing.assert_allclose(seeing.T @ whole @ seeing, seeing.T @ matrix @ seeing, atol=1e-8)
    np.testing.assert_allclose(spoilt, whole, atol=1e-7)
    assert np.linalg.eigvalsh(whole)[0] > 0


def test_a_multiple_of_the_centre_is_restored_exactly():
    centre = to_triangles(covariances(0, 2))
    np.testing.assert_allclose(complete(5 * centre, MIXING[:, :2], centre), 5 * centre, atol=1e-9)


def test_the_centre_is_the_mean_of_those_who_have_every_electrode():
    matrices = covariances(1, 6)
    subjects = [
        Stack(to_triangles(matrix)[None, None], np.eye(8, dtype=bool)[:1] * (k == 5))
        for k, matrix in enumerate(matrices)
    ]
    np.testing.assert_allclose(to_matrices(cohort_centre(subjects, MIXING))[0], mean_logeuclid(matrices[:5]))


def test_there_is_a_centre_even_if_everyone_lacks_an_electrode():
    true = to_triangles(covariances(2, 1))
    subjects = [
        Stack(complete(true, MIXING[:, [k]], to_triangles(np.eye(7)[None]))[None], np.eye(8, dtype=bool)[[k]])
        for k in range(8)
    ]
    np.testing.assert_allclose(cohort_centre(subjects, MIXING), true, atol=1e-3)
