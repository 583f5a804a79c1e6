"""A stack of matrices, prepared once, to which distances are then measured many times."""

import math

import numpy as np

from nodes.lanes import LANES, allocate
from nodes.messages import Array
from nodes.spd import Metric
from nodes.spd.factors import factorise, layout
from nodes.spd.kernel import fill, work_size
from nodes.spd.triangles import order, to_matrices, to_triangles

_PART = 256  # matrices that go to LAPACK at a time


class NotDefinite(ValueError):
    def __init__(self, index: int) -> None:
        super().__init__(index)
        self.index = index


class References:
    """`matrices` is (count, n, n), or as triangles (count, n(n+1)/2). It never changes, so threads may share it.

    Raises `NotDefinite` for a matrix that is not finite and positive definite.
    """

    def __init__(self, matrices: Array, metric: Metric = "riemann") -> None:
        self.metric, self.n = metric, order(matrices) if matrices.ndim == 2 else matrices.shape[1]
        self.places, count = layout(self.n), len(matrices)
        if matrices.shape[1:] not in ((len(self.places),), (self.n, self.n)):  # the kernel checks no index
            raise ValueError(f"an array of shape {matrices.shape} holds neither square matrices nor their triangles")
        self.blocks, self.levels = allocate(-(-count // LANES) * (self.places.item(-1) + 1)), np.empty(count)
        rows = np.ascontiguousarray(matrices, np.float64).reshape(count, math.prod(matrices.shape[1:]))
        factorise(rows, self.n, self.places, self.blocks, self.levels, allocate(2 * len(self.places) + 1))
        if not math.isfinite(self.levels.sum()):
            raise NotDefinite(int(np.isfinite(self.levels).argmin()))
        if metric == "logeuclid":
            whole = to_matrices if matrices.ndim == 2 else lambda part: part.reshape(-1, self.n, self.n)
            parts = [
                self._logarithms(whole(rows[first : first + _PART]), first) for first in range(0, count or 1, _PART)
            ]
            self.logarithms = np.concatenate(parts)
            del self.blocks

    def squared_distances(self, matrices: "Array | References", stop: int | None = None) -> Array:
        """From each of `matrices` to each reference before `stop`."""
        xs = matrices if isinstance(matrices, References) else References(matrices, self.metric)
        if xs.n != self.n:
            raise ValueError(f"matrices of order {xs.n} and {self.n} have no distance")
        if self.metric == "logeuclid":
            from scipy.spatial.distance import cdist

            return cdist(xs.logarithms, self.logarithms[:stop], "sqeuclidean")
        out = np.empty((len(xs.levels), len(self.levels[:stop])))
        fill(xs.blocks, xs.levels, self.blocks, self.levels, self.n, self.places, allocate(work_size(self.n)), out)
        if math.isnan(out.sum()):
            for i in np.flatnonzero(np.isnan(out).any(axis=1)):
                hard = np.flatnonzero(np.isnan(out[i]))
                for part in np.array_split(hard, -(-len(hard) // _PART)):
                    centred = _careful_squares(xs._factors(np.array([i])), self._factors(part))
                    out[i, part] = centred + self.n * (self.levels[part] - xs.levels[i]) ** 2
        return out

    def _factors(self, indices: Array) -> Array:
        block, lane = np.divmod(indices[:, None], LANES)
        return np.tril(to_matrices(self.blocks[block * (self.places[-1] + 1) + self.places, lane]))

    def _logarithms(self, matrices: Array, first: int) -> Array:
        """Triangles of the matrix logarithms, weighted so that their Euclidean distance is the Frobenius one."""
        values, bases = np.linalg.eigh(matrices)
        hard = np.flatnonzero(values[:, 0] < 1e-6 * values[:, -1])
        values[hard] = 1
        logs = np.log(values)
        if len(hard):  # a factor's condition number is the square root of its matrix's
            bases[hard], singular, _ = np.linalg.svd(self._factors(first + hard))
            logs[hard] = 2 * np.log(singular) + self.levels[first + hard, None]
        return to_triangles((bases * logs[:, None]) @ bases.transpose(0, 2, 1) * np.sqrt(2 - np.eye(self.n)))


def _careful_squares(x: Array, references: Array) -> Array:
    """Σ log² λ from the singular values of X⁻¹·R, for factors X and R.

    An SVD gets small values wrong beside large ones, so those below 1 come from the inverse, where they are the large.
    """
    forward, backward = (np.linalg.svdvals(_solve_lower(*pair)) for pair in ((x, references), (references, x)))
    backward = backward[:, ::-1]
    return ((2 * np.log(np.maximum(forward, backward))) ** 2).sum(axis=1)


def _solve_lower(a: Array, b: Array) -> Array:
    # Turned round, a is upper triangular: LAPACK then swaps no rows, and the solve is a plain substitution.
    return np.linalg.solve(a[:, ::-1, ::-1], b[:, ::-1, ::-1])
