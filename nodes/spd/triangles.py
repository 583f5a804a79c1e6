"""Symmetric matrices as their lower triangles, row by row: half the memory."""

from functools import cache
from math import isqrt

import numpy as np

from nodes.messages import Array


def order(triangles: Array) -> int:
    """The n of the n × n matrices."""
    return isqrt(2 * triangles.shape[-1])


@cache
def _places(n: int) -> Array:
    return np.flatnonzero(np.tri(n))


def to_triangles(matrices: Array) -> Array:
    n = matrices.shape[-1]
    return matrices.reshape(*matrices.shape[:-2], n * n).take(_places(n), axis=-1)


@cache
def _sources(n: int) -> Array:
    rows, columns = np.indices((n, n))
    high, low = np.maximum(rows, columns), np.minimum(rows, columns)
    return high * (high + 1) // 2 + low


def to_matrices(triangles: Array) -> Array:
    return triangles.take(_sources(order(triangles)), axis=-1)
