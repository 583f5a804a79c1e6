"""A support vector machine with a Gaussian (RBF) kernel, on standardised features."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from nodes.messages import Array


def fit_svm(
    features: Array, labels: Array, c: float = 1.0, gamma: float | None = None, weights: Array | None = None
) -> dict[str, Array]:
    """The arrays that `svm_scores` needs, with names that start with "svm_".

    `features` is (rows, columns), and `labels` holds every class from 0 up. The kernel is exp(-gamma·|x - y|²), with
    gamma 1/columns by default. `weights` multiply `c` row by row; by default they make every class weigh the same.
    """
    from sklearn.svm import SVC

    counts = np.bincount(labels)
    if weights is None:
        weights = len(labels) / len(counts) / counts[labels]
    gamma = gamma or 1 / features.shape[1]
    mean, scale = standardiser(features)
    svc = SVC(C=c, gamma=gamma).fit((features - mean) / scale, labels, sample_weight=weights)

    # libsvm lists support vectors class by class. Each has a coefficient against every other class, in order.
    owner = np.repeat(np.arange(len(counts)), svc.n_support_)
    coefficients = np.array(
        [
            svc.dual_coef_[second - 1] * (owner == first) + svc.dual_coef_[first] * (owner == second)
            for first, second in combinations(range(len(counts)), 2)
        ]
    )
    sign = -1.0 if len(counts) == 2 else 1.0  # with two classes alone, scikit-learn favours the second
    return {
        "svm_mean": mean,
        "svm_scale": scale / np.sqrt(gamma),
        "svm_vectors": svc.support_vectors_ * np.sqrt(gamma),
        "svm_coefficients": sign * coefficients,
        "svm_intercepts": sign * svc.intercept_,
    }


def svm_scores(arrays: Mapping[str, Array], features: Array) -> Array:
    """(rows, classes): each class's smallest margin against another. It is positive for a class that beats them all.

    With two classes, a row is (-d, d) for scikit-learn's decision function d.
    """
    x, vectors = (features - arrays["svm_mean"]) / arrays["svm_scale"], arrays["svm_vectors"]
    squared = np.einsum("ij,ij->i", x, x)[:, None] + np.einsum("ij,ij->i", vectors, vectors) - 2 * x @ vectors.T
    margins = np.exp(-np.maximum(squared, 0)) @ arrays["svm_coefficients"].T + arrays["svm_intercepts"]
    classes = int(np.sqrt(2 * margins.shape[1])) + 1  # there are classes·(classes - 1)/2 pairs
    first, second = np.triu_indices(classes, 1)
    contests = np.full((len(x), classes, classes), np.inf)
    contests[:, first, second], contests[:, second, first] = margins, -margins
    return contests.min(axis=2)


def standardiser(features: Array) -> tuple[Array, Array]:
    """Each column's mean and standard deviation. A column that varies by rounding error alone is left unscaled."""
    mean, scale = features.mean(axis=0), features.std(axis=0)
    return mean, np.where(scale > 1e-12 * np.abs(mean), scale, 1.0)
