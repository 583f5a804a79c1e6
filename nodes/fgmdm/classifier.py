"""Scoring with a fitted FgMDM or MDM classifier, in numpy alone."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from nodes.messages import Array


class Epochs(NamedTuple):
    """Points on the manifold: a covariance each, and any further coordinates along which it is flat."""

    matrices: Array  # (epochs, n, n)
    flat: Array  # (epochs, 0) at the sensors, and (epochs, 1) at the regions: see `regions.to_regions`

    def take(self, rows: Array) -> "Epochs":
        return Epochs(self.matrices[rows], self.flat[rows])


def at_sensors(covariances: Array) -> Epochs:
    return Epochs(covariances, np.empty((len(covariances), 0)))


def squared_distances(arrays: Mapping[str, Array], epochs: Epochs) -> Array:
    """(epochs, classes): the squared distance to each class's mean, after the geodesic filter if there is one."""
    if "filter" in arrays:
        return filtered_distances(arrays, tangent_vectors(arrays, epochs))
    flat = ((epochs.flat[:, None] - arrays["flat_means"]) ** 2).sum(axis=2)
    return _to_means(arrays["mean_whiteners"], epochs.matrices) + flat


def tangent_vectors(arrays: Mapping[str, Array], epochs: Epochs) -> Array:
    """log(R^-½ · C · R^-½) as a vector of the same norm, for the training epochs' mean R."""
    logarithms = matrix_function(_log, arrays["whitener"] @ epochs.matrices @ arrays["whitener"])
    return np.hstack((to_vectors(logarithms), epochs.flat - arrays["flat_reference"]))


def filtered_distances(arrays: Mapping[str, Array], vectors: Array) -> Array:
    """The filter keeps the Fisher discriminants' directions, one fewer than there are classes."""
    coordinates = vectors @ arrays["filter"].T
    if "centres" in arrays:
        return ((coordinates[:, None] - arrays["centres"]) ** 2).sum(axis=2)
    return _to_means(arrays["mean_whiteners"], exponentials(coordinates @ arrays["filter"]))


def matrix_function(function: Callable[[Array], Array], matrices: Array) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def to_vectors(matrices: Array) -> Array:
    rows, columns = np.triu_indices(matrices.shape[-1])
    return matrices[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))


def exponentials(vectors: Array) -> Array:
    """The whitened matrices that have these tangent vectors."""
    size = int(np.sqrt(2 * vectors.shape[1]))
    rows, columns = np.triu_indices(size)
    matrices = np.empty((len(vectors), size, size))
    matrices[:, rows, columns] = matrices[:, columns, rows] = vectors / np.where(rows == columns, 1, np.sqrt(2))
    return matrix_function(np.exp, matrices)


def _to_means(whiteners: Array, matrices: Array) -> Array:
    return np.column_stack([(_log(np.linalg.eigvalsh(w @ matrices @ w)) ** 2).sum(axis=1) for w in whiteners])


def _log(eigenvalues: Array) -> Array:
    # Below rounding error, an eigenvalue may come out as zero or less.
    return np.log(np.maximum(eigenvalues, 1e-16 * eigenvalues[..., -1:] + 1e-300))
