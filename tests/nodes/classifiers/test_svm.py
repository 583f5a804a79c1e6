from itertools import combinations

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from nodes.classifiers.svm import fit_svm, svm_scores


def clouds(classes, seed):
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.repeat(np.arange(classes), 20 + 10 * np.arange(classes)))
    return (rng.standard_normal((len(labels), 5)) + np.eye(5)[labels] * 2) * [1, 1e3, 1e-3, 1, 1] + 7, labels


@pytest.mark.parametrize("classes", [2, 3, 4, 5])
def test_scores_are_scikit_learns_margins(classes):
    (x, labels), (new, _) = clouds(classes, 0), clouds(classes, 1)
    svc = SVC(C=3, gamma=0.4, class_weight="balanced", decision_function_shape="ovo")
    oracle = make_pipeline(StandardScaler(), svc).fit(x, labels)
    scores = svm_scores(fit_svm(x, labels, c=3, gamma=0.4), new)

    margins = oracle.decision_function(new).reshape(len(new), -1) * (-1 if classes == 2 else 1)
    pairs = list(combinations(range(classes), 2))
    for k in range(classes):
        own = [margins[:, p] * (1 if pair[0] == k else -1) for p, pair in enumerate(pairs) if k in pair]
        np.testing.assert_allclose(scores[:, k], np.min(own, axis=0), atol=1e-9)
    clear = scores.max(axis=1) > 0
    assert clear.mean() > 0.9
    np.testing.assert_array_equal(scores.argmax(axis=1)[clear], oracle.predict(new)[clear])


def test_a_constant_column_changes_nothing():
    x, labels = clouds(2, 0)
    padded = np.column_stack([x, np.full(len(x), 0.1), np.zeros(len(x))])
    np.testing.assert_allclose(
        svm_scores(fit_svm(padded, labels, gamma=0.2), padded), svm_scores(fit_svm(x, labels), x), atol=1e-9
    )


def test_identical_rows_give_finite_scores():
    x = np.ones((6, 3))
    assert np.isfinite(svm_scores(fit_svm(x, np.arange(6) % 2), x)).all()
