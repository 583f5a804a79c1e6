"""A stack of matrices, prepared once, to which distances are then measured many times."""

from typing import Literal, TypeAlias

import numpy as np

from nodes.messages import Array
from nodes.spd.triangles import to_matrices

Metric: TypeAlias = Literal["riemann", "logeuclid"]


def _log(triangles: Array) -> Array:
    values, vectors = np.linalg.eigh(to_matrices(triangles))
    return (vectors * np.log(values)[:, None]) @ vectors.transpose(0, 2, 1)


class References:
    def __init__(self, triangles: Array, metric: Metric = "riemann") -> None:
        self.metric = metric
        self.data = np.linalg.cholesky(to_matrices(triangles)) if metric == "riemann" else _log(triangles)

    def squared_distances(self, triangles: Array, stop: int | None = None) -> Array:
        data = self.data[:stop]
        out = np.empty((len(triangles), len(data)))
        for row, x in zip(out, References(triangles, self.metric).data, strict=True):
            if self.metric == "riemann":
                m = np.linalg.inv(x) @ data
                row[:] = (np.log(np.linalg.eigvalsh(m @ m.transpose(0, 2, 1))) ** 2).sum(axis=1)
            else:
                row[:] = ((data - x) ** 2).sum(axis=(1, 2))
        return out
