import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import mahalanobis

from nodes.verdict.spread import Spread, upper_bound


@pytest.mark.parametrize("measures", [1, 6, 40])
def test_distances_match_an_explicit_inverse_with_each_subject_left_out(measures):
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((20, measures)) @ rng.standard_normal((measures, measures))
    probes = rows + rng.standard_normal(rows.shape)
    spread = Spread(rows, probes, 30, 0.1, 2.33)
    ridge = spread.floor * np.eye(measures)
    whole = np.linalg.inv(np.atleast_2d(np.cov(rows.T)) + ridge)
    assert spread.distance(probes[0]) == pytest.approx(mahalanobis(probes[0], rows.mean(axis=0), whole))
    for k, distance in enumerate(spread.left_out(probes)):
        others = np.delete(rows, k, axis=0)
        inverse = np.linalg.inv(np.atleast_2d(np.cov(others.T)) * 18 / 19 + ridge)
        assert distance == pytest.approx(mahalanobis(probes[k], others.mean(axis=0), inverse))


@pytest.mark.parametrize(("subjects", "measures"), [(12, 8), (12, 171), (60, 8), (60, 171)])
def test_few_of_a_cohorts_own_kind_pass_the_limit_however_short(subjects, measures):
    rng, beyond = np.random.default_rng(1), []
    sizes = 1 / np.arange(1, measures + 1) ** 0.5

    def recorded(people, stretches):
        return people + rng.standard_normal(people.shape) / np.sqrt(stretches)

    for _ in range(20):
        known, new = (sizes * rng.standard_normal((count, measures)) for count in (subjects, 50))
        spread = Spread(recorded(known, 40), recorded(known, 5), 40, 0.01, 2.33)
        beyond += [[spread.distance(recorded(one, k)) > spread.limit(k) for k in (5, 10, 40)] for one in new]
    assert np.mean(beyond, axis=0).max() < 0.05
    assert spread.limit(5) > spread.limit(10) > spread.limit(40) == spread.limit(4000)


def test_one_training_subject_in_the_wrong_unit_does_not_widen_the_limit():
    levels = np.append(np.random.default_rng(2).normal(0, 2.5, 15), 60)[:, None]
    spread = Spread(levels, levels, 30, 1.0, 3.0)
    assert spread.distance(np.array([20.0])) > spread.limit(30) > spread.distance(np.array([4.0]))


@pytest.mark.parametrize("count", [10, 30, 200])
def test_the_bound_is_students(count):
    values = np.random.default_rng(3).standard_normal(count)
    exact = values.mean() + stats.t.ppf(0.99, count - 1) * values.std(ddof=1) * np.sqrt(1 + 1 / count)
    assert upper_bound(values, stats.norm.ppf(0.99)) == pytest.approx(exact, rel=0.005)
