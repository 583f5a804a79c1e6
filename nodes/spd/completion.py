"""Fills in what a covariance lacks when electrodes are lost, from the training cohort's mean covariance M.

Interpolating the lost signals would leave directions with no variance, which a geodesic distance weighs heavily. With
L the map to what is still seen, G = L·M·Lᵀ and B = M·Lᵀ·G⁻¹, a seen covariance S becomes B·S·Bᵀ + s·(M − B·G·Bᵀ), where
s is the geometric mean of the eigenvalues of G⁻¹·S. That leaves S as it was, so completing twice does no harm.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nodes.messages import Array
from nodes.spd.triangles import order, to_matrices, to_triangles

_ROUNDS = 10


class Stack(NamedTuple):
    """One subject's covariances."""

    triangles: Array  # (count, bands, n(n+1)/2)
    lost: Array  # (count, electrodes): a mask

    def completed(self, mixing: Array, centre: Array) -> Array:
        if not self.lost.any():
            return self.triangles
        triangles = self.triangles.copy()
        for row in np.flatnonzero(self.lost.any(axis=1)):
            triangles[row] = complete(triangles[row], mixing[:, self.lost[row]], centre)
        return triangles


def complete(triangles: Array, directions: Array, centre: Array) -> Array:
    """`triangles` and `centre` are (bands, n(n+1)/2). Column k of `directions` is how lost electrode k would enter."""
    basis, sizes, _ = np.linalg.svd(directions)
    seeing = basis[:, np.count_nonzero(sizes > 1e-9) :].T
    mean, seen = to_matrices(centre), seeing @ to_matrices(triangles) @ seeing.T
    expected = seeing @ mean @ seeing.T
    spreading = np.linalg.solve(expected, seeing @ mean).mT
    scale = np.exp((np.linalg.slogdet(seen)[1] - np.linalg.slogdet(expected)[1]) / len(seeing))[:, None, None]
    return to_triangles(spreading @ (seen - scale * expected) @ spreading.mT + scale * mean)


def cohort_centre(subjects: Sequence[Stack], mixing: Array) -> Array:
    """M, as (bands, n(n+1)/2): the log-Euclidean mean of the subjects' mean covariances."""
    whole = [one.triangles[full].mean(axis=0) for one in subjects if (full := ~one.lost.any(axis=1)).any()]
    if 2 * len(whole) >= len(subjects):
        return _log_mean(whole)
    # Too few have every electrode, so the rest are completed and averaged in turn.
    first = subjects[0].triangles[0]
    centre = np.broadcast_to(to_triangles(np.eye(order(first))), first.shape)
    for _ in range(_ROUNDS):
        centre = _log_mean([one.completed(mixing, centre).mean(axis=0) for one in subjects])
    return centre


def _log_mean(triangles: list[Array]) -> Array:
    values, vectors = np.linalg.eigh(to_matrices(np.array(triangles)))
    values, vectors = np.linalg.eigh(((vectors * np.log(values)[..., None, :]) @ vectors.mT).mean(axis=0))
    return to_triangles((vectors * np.exp(values)[..., None, :]) @ vectors.mT)
