"""Alternating diffusion coordinates, and their Nyström extension to new windows.

The paper's P is column-stochastic, so R = Pᵀ is row-stochastic, and a left eigenvector ψ of P₁P₂ has R₂R₁ψ = λψ.
A new window x adds the row r₂(x) to R₂, which gives λψ(x) = r₂(x)·R₁ψ. That sees the second electrode alone. The other
order, R₁R₂, has the same eigenvalues and the eigenvector R₁ψ, with the extension r₁(x)·ψ. So one decomposition serves
every rotation of the electrodes, each electrode ends one of them, and their coordinates are joined.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import reduce

import numpy as np

from nodes.messages import Array

_NEGLIGIBLE = 1e-9  # an eigenvector with a smaller eigenvalue is rounding error
_DENSE = 64  # windows, up to which the full decomposition is the quicker


def fit_embedding(landmarks: Array, dimensions: int) -> dict[str, Array]:
    """The arrays that `embed` needs. `landmarks` is (windows, electrodes, features)."""
    points = np.ascontiguousarray(landmarks.swapaxes(0, 1))
    squared = [squared_distances(x, x) for x in points]
    # The 2ε of equation 1 is the median squared distance.
    widths = np.array([np.median(d[np.triu_indices(len(d), 1)]) for d in squared]).clip(1e-9)
    steps = [_transitions(d, width) for d, width in zip(squared, widths, strict=True)]
    vectors, bases = _eigenvectors(steps, dimensions), []
    for step in steps:
        moved = step @ vectors
        scale = moved.std(axis=0)
        scale[scale == 0] = 1
        bases.append(vectors / scale)
        vectors = moved / scale
    return {"landmarks": points, "widths": widths, "bases": np.array(bases)}


def embed(arrays: Mapping[str, Array], windows: Array) -> Array:
    """(windows, electrodes, features) to (windows, electrodes, dimensions). On the landmarks, each has variance 1."""
    parts = zip(windows.swapaxes(0, 1), arrays["landmarks"], arrays["widths"], arrays["bases"], strict=True)
    return np.stack([_transitions(squared_distances(x, y), width) @ basis for x, y, width, basis in parts], axis=1)


def squared_distances(x: Array, y: Array) -> Array:
    squared = x @ y.T
    squared *= -2
    squared += np.einsum("ij,ij->i", x, x)[:, None]
    squared += np.einsum("ij,ij->i", y, y)
    return squared


def _transitions(squared: Array, width: float) -> Array:
    """Equations 1 and 2, by row. Counting from the nearest landmark keeps a far window's row from underflowing."""
    affinity = squared.min(axis=1, keepdims=True) - squared
    affinity /= width
    np.exp(affinity, out=affinity)
    affinity /= affinity.sum(axis=1, keepdims=True)
    return affinity


def _eigenvectors(steps: list[Array], dimensions: int) -> Array:
    """The leading non-trivial eigenvectors of the steps taken in turn, as real columns; zeros where there are none."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    def walk(v: Array) -> Array:
        return reduce(lambda moved, step: step @ moved, steps, v)

    count, found = len(steps[0]), None
    if count > _DENSE:
        start = np.random.default_rng(0).standard_normal(count)
        with suppress(ArpackError):  # it can stall where the windows are all alike
            found = eigs(LinearOperator((count, count), walk, dtype=float), dimensions + 2, v0=start, maxiter=100)
    values, vectors = found or np.linalg.eig(walk(np.eye(count)))

    columns = np.zeros((count, dimensions))
    for column, k in zip(columns.T, np.lexsort((-values.imag, -np.abs(values).round(12)))[1:], strict=False):
        if abs(values[k]) > _NEGLIGIBLE:
            # The product is not symmetric. A complex pair stands for a real plane, which its two parts span.
            vector = vectors[:, k] / vectors[np.abs(vectors[:, k]).argmax(), k]
            column[:] = vector.imag if values[k].imag < 0 else vector.real
    return columns
