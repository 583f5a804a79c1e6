import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from nodes.classifiers.kernel_machine import PENALTIES
from nodes.classifiers.search import held_out_scores, solve
from nodes.scorer import inner_folds


def problem(seed, count, share, gamma):
    own = np.arange(count) % share == 0
    gram = rbf_kernel(np.random.default_rng(seed).standard_normal((count, 5)) + own[:, None] / 2, gamma=gamma)
    return gram.astype(np.float32).astype(float), own  # as libsvm holds it


@given(st.integers(0, 1000), st.integers(6, 40), st.integers(2, 3), st.sampled_from([0.02, 0.2, 1.0]))
def test_matches_the_fit_by_scikit_learn(seed, count, share, gamma):
    gram, own = problem(seed, count, share, gamma)
    folds = inner_folds(own.astype(int), seed)
    inner, left_out = folds[0]
    for scores, penalty in zip(held_out_scores(gram, own, folds, PENALTIES), PENALTIES, strict=True):
        within, across = gram[np.ix_(inner, inner)], gram[np.ix_(left_out, inner)]
        duals, intercept = solve(within, own[inner], penalty)
        np.testing.assert_allclose(scores[left_out], across @ duals + intercept, atol=1e-5)
        svm = SVC(C=penalty, kernel="precomputed", class_weight="balanced", tol=1e-7).fit(within, own[inner])
        # With every subject at their bound, libsvm may take any of a range of intercepts.
        free = (np.abs(svm.dual_coef_[0]) < penalty * svm.class_weight_[own[inner][svm.support_] * 1] - 1e-9).any()
        expected = svm.decision_function(across) + (0 if free else intercept - svm.intercept_[0])
        np.testing.assert_allclose(scores[left_out], expected, atol=1e-5)


def test_rounding_does_not_choose_the_intercept_when_every_subject_is_at_their_bound():
    for count in range(8, 40):
        gram, own = problem(count, count, 3, 0.001)
        duals, intercept = solve(gram, own, 1.0)
        scores = held_out_scores(gram, own, [(np.arange(count),) * 2], (1.0,))[0]
        np.testing.assert_allclose(scores, gram @ duals + intercept, atol=1e-9)
        assert scores[own].max() == pytest.approx(-scores[~own].min())


def test_a_class_of_one_is_never_predicted_while_left_out():
    own = np.arange(6) == 0
    assert (held_out_scores(np.eye(6), own, inner_folds(own.astype(int), 0), PENALTIES)[:, 0] == -1).all()
