"""Cholesky factors, scaled to determinant 1 and packed as the distance kernel reads them.

A block holds LANES factors side by side. Within it, columns go in panels of three, each panel row by row from the
diagonal down. Zero rows and columns in front bring the order to a multiple of three.
"""

import math
from functools import cache

import numpy as np
from numba import njit

from nodes.messages import Array
from nodes.spd.lanes import LANES, vectors

_WEAK = 1e-5  # a pivot this far below its diagonal entry has lost five digits to cancellation
_EPSILON = 2.0**-52


@cache
def layout(n: int) -> tuple[Array, int]:
    """Where a block holds each entry of a lower triangle, and the block's length in vectors."""
    pad = -n % 3
    rows, columns = np.add(np.tril_indices(n), pad)
    tops = np.maximum(np.arange(0, n + pad, 3), pad)
    lengths = 3 * (n + pad - tops)
    panel = columns // 3
    places = (np.cumsum(lengths) - lengths)[panel] + 3 * (rows - tops[panel]) + columns % 3
    return places.astype(np.int64), int(lengths.sum())


@njit(error_model="numpy")
def _product(a: float, b: float) -> tuple[float, float]:
    """a·b, and its rounding error (Dekker)."""
    big_a, big_b = 134217729.0 * a, 134217729.0 * b
    high_a, high_b = big_a - (big_a - a), big_b - (big_b - b)
    low_a, low_b = a - high_a, b - high_b
    return a * b, high_a * high_b - a * b + high_a * low_b + low_a * high_b + low_a * low_b


@njit(error_model="numpy")
def _sum(a: float, b: float) -> tuple[float, float]:
    """a + b, and its rounding error (Knuth)."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@njit(error_model="numpy")
def _careful_factor(triangles: Array, index: int, n: int, high: Array, low: Array, lane: int) -> None:
    """Cholesky in twice the precision, each entry as high + low. A singular matrix gets NaN on the diagonal."""
    for i in range(n):
        a = i * (i + 1) // 2
        for j in range(i + 1):
            b = j * (j + 1) // 2
            rest, error = triangles[index, a + j], 0.0
            for k in range(j):
                term, lost = _product(high[a + k, lane], high[b + k, lane])
                lost += high[a + k, lane] * low[b + k, lane] + low[a + k, lane] * high[b + k, lane]
                rest, dropped = _sum(rest, -term)
                error += dropped - lost
            rest, error = _sum(rest, error)
            if j < i:
                entry = rest / high[b + j, lane]
                term, lost = _product(entry, high[b + j, lane])
                low[a + j, lane] = (rest - term - lost + error - entry * low[b + j, lane]) / high[b + j, lane]
            else:
                # Rounding alone leaves a pivot of about this size in a matrix of lower rank.
                entry = math.sqrt(rest) if rest > 4 * n * _EPSILON * triangles[index, a + i] else math.nan
                term, lost = _product(entry, entry)
                low[a + j, lane] = (rest - term - lost + error) / (2 * entry)
            high[a + j, lane] = entry


@njit(
    "void(Array(float64, 2, 'C', readonly=True), int64, int64[::1], float64[:, :, ::1], float64[::1], float64[:, ::1])",
    cache=True,
    nogil=True,
    error_model="numpy",
)
def factorise(triangles: Array, n: int, places: Array, blocks: Array, levels: Array, work: Array) -> None:
    """Fills `blocks`, and `levels` with each matrix's mean log eigenvalue: NaN unless it is positive definite.

    `work` has room for two triangles of vectors and n more.
    """
    count, size = triangles.shape
    low, factor, inverses = work[size:], vectors(work, 0), vectors(work, 2 * size)
    for block in range(len(blocks)):
        first, lanes = block * LANES, min(LANES, count - block * LANES)
        for lane in range(LANES):
            index = first + min(lane, lanes - 1)  # spare lanes repeat the last matrix
            for t in range(size):
                work[t, lane] = triangles[index, t]
        for i in range(n):
            a = i * (i + 1) // 2
            for j in range(i + 1):
                b, rest = j * (j + 1) // 2, factor[a + j]
                for k in range(j):
                    rest -= factor[a + k] * factor[b + k]
                factor[a + j] = rest * inverses[j] if j < i else math.sqrt(rest)
            inverses[i] = 1.0 / factor[a + i]
        for lane in range(lanes):
            for i in range(n):
                t = i * (i + 3) // 2
                if not work[t, lane] * work[t, lane] > _WEAK * triangles[first + lane, t]:
                    _careful_factor(triangles, first + lane, n, work, low, lane)
                    break
            total, product = 0.0, 1.0
            for i in range(n):
                product *= work[i * (i + 3) // 2, lane]
                if i == n - 1 or not 1e-100 < product < 1e100:
                    total, product = total + math.log(product), 1.0
            levels[first + lane] = 2 * total / n
            work[2 * size, lane] = math.exp(-total / n)
        packed, scale = vectors(blocks, block * blocks.shape[1]), inverses[0]
        for t in range(size):
            packed[places[t]] = factor[t] * scale
