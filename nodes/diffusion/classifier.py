"""What training and scoring both make of a window's place in the embedding."""

from nodes.classifiers.svm import svm_scores
from nodes.classifiers.voting import softmax
from nodes.messages import Array


def window_support(arrays: dict[str, Array], coordinates: Array) -> Array:
    return softmax(svm_scores(arrays, coordinates.reshape(len(coordinates), -1)))


def on_page(coordinates: Array) -> Array:
    """The first two coordinates, averaged over the electrodes."""
    return coordinates[:, :, :2].mean(axis=1).round(3)
