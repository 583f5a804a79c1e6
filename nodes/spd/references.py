"""A stack of matrices, prepared once, to which distances are then measured many times."""

import numpy as np

from nodes.messages import Array
from nodes.spd import Metric
from nodes.spd.factors import factorise, layout
from nodes.spd.kernel import fill, work_size
from nodes.spd.lanes import LANES, aligned_zeros
from nodes.spd.triangles import order, to_matrices, to_triangles


class NotDefinite(ValueError):
    def __init__(self, index: int) -> None:
        super().__init__(index)
        self.index = index


class References:
    """`triangles` is (matrices, n(n+1)/2). Raises `NotDefinite` for a matrix that is not positive definite.

    It never changes, so threads may share it.
    """

    def __init__(self, triangles: Array, metric: Metric = "riemann") -> None:
        self.metric, self.n = metric, order(triangles)
        count, size = triangles.shape
        self.places, length = layout(self.n)
        self.blocks, self.levels = aligned_zeros(-(-count // LANES), length), np.empty(count)
        work = aligned_zeros(2 * size + self.n)
        factorise(np.ascontiguousarray(triangles, np.float64), self.n, self.places, self.blocks, self.levels, work)
        if not (finite := np.isfinite(self.levels)).all():
            raise NotDefinite(int(finite.argmin()))
        if metric == "logeuclid":
            parts = [self._logarithms(triangles[first : first + 256], first) for first in range(0, count or 1, 256)]
            self.logarithms = np.concatenate(parts)
            del self.blocks

    def squared_distances(self, triangles: "Array | References", stop: int | None = None) -> Array:
        """From each of `triangles` to each reference before `stop`."""
        xs = triangles if isinstance(triangles, References) else References(triangles, self.metric)
        if xs.n != self.n:  # the kernel checks no index
            raise ValueError(f"matrices of order {xs.n} and {self.n} have no distance")
        if self.metric == "logeuclid":
            from scipy.spatial.distance import cdist

            return cdist(xs.logarithms, self.logarithms[:stop], "sqeuclidean")
        out = np.empty((len(xs.levels), len(self.levels[:stop])))
        work = aligned_zeros(work_size(self.n))
        fill(xs.blocks, xs.levels, self.blocks, self.levels, self.n, self.places, work, out)
        if np.isnan(out.sum()):
            for i in np.flatnonzero(np.isnan(out).any(axis=1)):
                hard = np.flatnonzero(np.isnan(out[i]))
                for part in np.array_split(hard, -(-len(hard) // 256)):
                    centred = _careful_squares(xs._factors(np.array([i])), self._factors(part))
                    out[i, part] = centred + self.n * (self.levels[part] - xs.levels[i]) ** 2
        return out

    def _factors(self, indices: Array) -> Array:
        return np.tril(to_matrices(self.blocks[indices // LANES, :, indices % LANES][:, self.places]))

    def _logarithms(self, triangles: Array, first: int) -> Array:
        """Triangles of the matrix logarithms, weighted so that their Euclidean distance is the Frobenius one."""
        values, bases = np.linalg.eigh(to_matrices(triangles))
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
