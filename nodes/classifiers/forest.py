"""A random forest, with all of its trees' nodes in one table."""

from collections.abc import Mapping

import numpy as np

from nodes.messages import Array


def fit_forest(features: Array, labels: Array, trees: int, seed: int) -> tuple[dict[str, Array], Array]:
    """The arrays that `forest_scores` needs, and each row's scores from the trees that never saw it (out of bag).

    `features` is (rows, columns), and `labels` holds every class from 0 up.
    """
    from sklearn.ensemble import RandomForestClassifier

    forest = RandomForestClassifier(trees, random_state=seed % 2**32).fit(features, labels)
    grown = [estimator.tree_ for estimator in forest.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in grown[:-1])])
    children = np.concatenate([np.column_stack((tree.children_left, tree.children_right)) for tree in grown])
    offsets = np.repeat(roots, [tree.node_count for tree in grown])[:, None]
    arrays = {
        "forest_roots": roots,
        # A leaf is its own child, so that every tree can take the same number of steps.
        "forest_children": np.where(children < 0, np.arange(len(children))[:, None], children + offsets),
        "forest_columns": np.concatenate([np.maximum(tree.feature, 0) for tree in grown]),
        "forest_thresholds": np.concatenate([tree.threshold for tree in grown]),
        "forest_shares": np.concatenate([tree.value[:, 0] for tree in grown]),
        "forest_depth": np.array([max(tree.max_depth for tree in grown)]),
    }
    unseen = np.array([np.bincount(bag, minlength=len(labels)) == 0 for bag in forest.estimators_samples_]).T
    votes = np.einsum("rt,rtc->rc", unseen, _leaves(arrays, features))
    votes[~unseen.any(axis=1)] = 1  # a row that every tree saw gets no opinion
    return arrays, votes / votes.sum(axis=1, keepdims=True)


def forest_scores(arrays: Mapping[str, Array], features: Array) -> Array:
    """(rows, classes): each class's share of the trees' votes."""
    return _leaves(arrays, features).mean(axis=1)


def _leaves(arrays: Mapping[str, Array], features: Array) -> Array:
    """(rows, trees, classes): the classes' shares in the leaf that each row reaches."""
    x = features.astype(np.float32)  # scikit-learn grows and walks its trees in single precision
    at = np.tile(arrays["forest_roots"], (len(x), 1))
    for _ in range(arrays["forest_depth"][0]):
        right = np.take_along_axis(x, arrays["forest_columns"][at], axis=1) > arrays["forest_thresholds"][at]
        at = arrays["forest_children"][at, right.astype(int)]
    return arrays["forest_shares"][at]
