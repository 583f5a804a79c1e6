import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier

from nodes.classifiers.forest import fit_forest, forest_scores


@pytest.mark.parametrize("classes", [2, 4])
def test_scores_and_out_of_bag_scores_are_scikit_learns(classes):
    rng = np.random.default_rng(classes)
    labels = np.arange(60) % classes
    features = rng.normal(size=(60, 4)) + labels[:, None] / 2
    arrays, out_of_bag = fit_forest(features, labels, 40, seed=3)
    forest = RandomForestClassifier(40, random_state=3, oob_score=True).fit(features, labels)
    on_thresholds = np.repeat(arrays["forest_thresholds"][:200, None], 4, axis=1)
    new = np.vstack((rng.normal(size=(50, 4)), features, on_thresholds))
    np.testing.assert_allclose(forest_scores(arrays, new), forest.predict_proba(new), atol=1e-12)
    np.testing.assert_allclose(out_of_bag, forest.oob_decision_function_, atol=1e-12)


def test_constant_features_give_the_classes_shares():
    arrays, _ = fit_forest(np.ones((40, 2)), np.repeat([0, 1], [30, 10]), 100, seed=0)
    np.testing.assert_allclose(forest_scores(arrays, np.zeros((1, 2))), [[0.75, 0.25]], atol=0.03)


def test_a_row_that_every_tree_saw_gets_no_opinion():
    _, out_of_bag = fit_forest(np.arange(12.0)[:, None], np.repeat([0, 1], 6), 1, seed=0)
    assert np.allclose(out_of_bag.sum(axis=1), 1)
    assert (out_of_bag == 0.5).all(axis=1).sum() >= 4
