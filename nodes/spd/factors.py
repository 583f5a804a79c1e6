"""Cholesky factors, scaled to determinant 1 and packed as the distance kernel reads them.

A block holds LANES factors side by side. Within it, columns go in panels of three, each panel row by row from the
diagonal down. Zero rows and columns in front bring the order to a multiple of three.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numba import njit

from nodes.compiling import compiled
from nodes.lanes import LANES, floats, gather, onward, spread, vectors
from nodes.messages import Array

_WEAK = 1e-5  # a pivot this far below its diagonal entry has lost five digits to cancellation
_EPSILON = 2.0**-52


@cache
def layout(n: int) -> Array:
    """Where a block holds each entry of a lower triangle. Its last entry is the block's last vector."""
    pad = -n % 3
    rows, columns = np.add(np.tril_indices(n), pad)
    tops = np.maximum(np.arange(0, n + pad, 3), pad)
    lengths = 3 * (n + pad - tops)
    panel = columns // 3
    places = (np.cumsum(lengths) - lengths)[panel] + 3 * (rows - tops[panel]) + columns % 3
    return places.astype(np.int64)


@njit
def _start(row: int, n: int, stride: int) -> int:
    return row * n if stride == n * n else row * (row + 1) // 2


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
def _careful_factor(matrix: Any, n: int, stride: int, high: Array, low: Array, lane: int) -> None:
    """Cholesky in twice the precision, each entry as high + low. A singular matrix gets NaN on the diagonal."""
    for i in range(n):
        a, row = i * (i + 1) // 2, onward(matrix, _start(i, n, stride))
        for j in range(i + 1):
            b = j * (j + 1) // 2
            rest, error = row[j], 0.0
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
                entry = math.sqrt(rest) if rest > 4 * n * _EPSILON * row[i] else math.nan
                term, lost = _product(entry, entry)
                low[a + j, lane] = (rest - term - lost + error) / (2 * entry)
            high[a + j, lane] = entry


@njit(error_model="numpy")
def _factor(factor: Any, n: int) -> None:
    """Cholesky in place, column by column, so that the processor can overlap one entry's sum with the next's."""
    for j in range(n):
        top, inverse = onward(factor, j * (j + 1) // 2), spread(0.0)
        row = top
        for i in range(j, n):
            rest = row[j]
            for k in range(j):
                rest -= row[k] * top[k]
            if i == j:
                inverse = 1.0 / math.sqrt(rest)
            row[j] = rest * inverse
            row = onward(row, i + 1)


@compiled(
    "void(Array(float64, 2, 'C', readonly=True), int64, int64[::1], float64[:, ::1], float64[::1], float64[:, ::1])",
    error_model="numpy",
)
def factorise(matrices: Array, n: int, places: Array, blocks: Array, levels: Array, work: Array) -> None:
    """Fills `blocks`, and `levels` with each matrix's mean log eigenvalue: NaN unless it is positive definite.

    A row of `matrices` is a lower triangle or a whole matrix. `work` holds two triangles of vectors and one more.
    """
    (count, stride), size, length = matrices.shape, len(places), places[-1] + 1
    low, factor = work[size:], vectors(work, 0)
    for first in range(0, count, LANES):
        lanes, source = min(LANES, count - first), floats(matrices, first)
        for i in range(n):
            for j in range(i + 1):
                factor[i * (i + 1) // 2 + j] = gather(onward(source, _start(i, n, stride) + j), stride, lanes - 1)
        _factor(factor, n)
        for lane in range(lanes):
            matrix, own = floats(matrices, first + lane), onward(floats(work, 0), lane)
            for i in range(n):
                if not own[i * (i + 3) // 2 * LANES] ** 2 > _WEAK * matrix[_start(i, n, stride) + i]:
                    _careful_factor(matrix, n, stride, work, low, lane)
                    break
            total, product = 0.0, 1.0
            for i in range(n):
                product *= own[i * (i + 3) // 2 * LANES]
                if i == n - 1 or not 1e-100 < product < 1e100:
                    total, product = total + math.log(product), 1.0
            levels[first + lane] = 2 * total / n
            work[2 * size, lane] = math.exp(-total / n)
        work[2 * size, lanes:] = work[2 * size, lanes - 1]
        packed, scale = vectors(blocks, first // LANES * length), factor[2 * size]
        for t in range(length):
            packed[t] = spread(0.0)
        for t in range(size):
            packed[places[t]] = factor[t] * scale
