import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from nodes.mi_kernel.machine import PENALTIES
from nodes.mi_kernel.search import held_out_scores
from nodes.scorer import inner_folds


@given(st.integers(0, 1000), st.integers(6, 40), st.integers(2, 3), st.sampled_from([0.02, 0.2, 1.0]))
def test_matches_scikit_learn(seed, count, share, gamma):
    own = np.arange(count) % share == 0
    gram = rbf_kernel(np.random.default_rng(seed).standard_normal((count, 5)) + own[:, None] / 2, gamma=gamma)
    folds = inner_folds(own.astype(int), seed)
    inner, left_out = folds[0]
    for scores, penalty in zip(held_out_scores(gram, own, folds, PENALTIES), PENALTIES, strict=True):
        svm = SVC(C=penalty, kernel="precomputed", class_weight="balanced", tol=1e-8)
        expected = svm.fit(gram[np.ix_(inner, inner)], own[inner]).decision_function(gram[np.ix_(left_out, inner)])
        np.testing.assert_allclose(scores[left_out], expected, atol=1e-4 + 1e-6 * penalty)  # libsvm's Gram is float32


def test_a_class_of_one_is_never_predicted_while_left_out():
    own = np.arange(6) == 0
    assert (held_out_scores(np.eye(6), own, inner_folds(own.astype(int), 0), PENALTIES)[:, 0] == -1).all()
