"""Classifies windows by their selected SODP features, with numpy alone."""

from collections.abc import Mapping

import numpy as np

from nodes.classifiers.svm import svm_scores
from nodes.classifiers.voting import softmax
from nodes.messages import Array
from nodes.sodp.geometry import FEATURES

_SIGNED = np.array(FEATURES) == "SAV"
_FLOOR = 1e-3  # µV or µV², below any amplifier's noise; a quantised signal can have a CTM of 0


def compress(windows: Array) -> Array:
    """(windows, leads, 26) to (windows, columns). Lengths and areas span decades, so they go on a log scale."""
    return np.where(_SIGNED, windows, np.log(np.abs(windows) + _FLOOR)).reshape(len(windows), -1)


def window_support(arrays: Mapping[str, Array], windows: Array) -> Array:
    """(windows, classes): shares of the nearest neighbours, or the softmax of the SVM's margins."""
    x = ((compress(windows) - arrays["mean"]) / arrays["scale"])[:, arrays["selected"]]
    if "svm_vectors" in arrays:
        return softmax(svm_scores(arrays, x))
    labels, k = arrays["labels"], int(arrays["k"])
    # Between classes with equally many neighbours, the nearest neighbour decides.
    weights = 1 + 1e-6 * 0.5 ** np.arange(k)
    support = np.empty((len(x), labels.max() + 1))
    for row, point in zip(support, x, strict=True):
        distances = (np.abs(arrays["references"] - point) ** int(arrays["power"])).sum(axis=1)
        row[:] = np.bincount(labels[np.argsort(distances, kind="stable")[:k]], weights, len(row))
    return support / weights.sum()
