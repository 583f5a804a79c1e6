"""Compiled per-sample loops. Their fixed order of operations makes results the same to the bit for any chunk size."""

import numpy as np

from nodes.compiling import compiled
from nodes.messages import Array

_IN = "Array(float64, 2, 'C', readonly=True)"


def as_input(data: Array) -> Array:
    return np.ascontiguousarray(data, dtype=np.float64)


@compiled(f"float64[:, ::1]({_IN}, int64[::1], float64[:, ::1])")
def mix(x: Array, picks: Array, weights: Array) -> Array:
    """`x[:, picks] @ weights.T`, where a zero weight ignores its column even if that holds NaN."""
    y = np.zeros((weights.shape[0], x.shape[0]))
    column = np.empty(x.shape[0])
    for k in range(len(picks)):
        for i in range(x.shape[0]):
            column[i] = x[i, picks[k]]
        for row in range(weights.shape[0]):
            weight = weights[row, k]
            if weight != 0.0:
                for i in range(x.shape[0]):
                    y[row, i] += weight * column[i]
    return y.T.copy()


# Vector lanes run along the taps. Every output's sum is split in the same way, wherever its chunk began.
@compiled(f"float64[:, ::1]({_IN}, float64[:, ::1], int64, int64)", fastmath={"reassoc", "contract"})
def polyphase(x: Array, phases: Array, position: int, down: int) -> Array:
    """FIR outputs at `position`, `position + down`, … on a grid that has one point a phase for each column of `x`.

    `x` is (channels, samples), and each phase's taps run from the oldest sample to the newest.
    """
    (up, taps), channels = phases.shape, len(x)
    y = np.empty((max(0, -((position - x.shape[1] * up) // down)), channels))
    for i in range(len(y)):
        newest, phase = divmod(position + i * down, up)
        first, weights = newest + 1 - taps, phases[phase]
        for c in range(0, channels, 3):  # three sums at a time keep the multipliers busy
            d, e = min(c + 1, channels - 1), min(c + 2, channels - 1)
            one, two, three = x[c, first:], x[d, first:], x[e, first:]
            a = b = g = 0.0
            for k in range(taps):
                a, b, g = a + weights[k] * one[k], b + weights[k] * two[k], g + weights[k] * three[k]
            y[i, e], y[i, d], y[i, c] = g, b, a
    return y


@compiled(f"float64[:, ::1]({_IN}, {_IN})", fastmath={"reassoc", "contract"})
def describe(x: Array, basis: Array) -> Array:
    """For each column of `x`: the top and bottom of each half, the samples at either limit, the sum of squares, and
    the product with each row of `basis`. The last two are taken about the first sample, as an offset would swamp them.
    """
    n, channels = x.shape
    out = np.zeros((6 + len(basis), channels))
    for half, (first, stop) in enumerate(((0, n // 2), (n // 2, n))):
        top, bottom = out[half], out[2 + half]
        for c in range(channels):  # assigning a whole row takes numba seconds to compile
            top[c] = bottom[c] = x[first, c]
        for i in range(first, stop):
            for c in range(channels):
                top[c], bottom[c] = max(top[c], x[i, c]), min(bottom[c], x[i, c])
    column = np.empty(n)
    for c in range(channels):
        highest, lowest, count, squares = max(out[0, c], out[1, c]), min(out[2, c], out[3, c]), 0, 0.0
        for i in range(n):
            count += (x[i, c] == highest) | (x[i, c] == lowest)
            column[i] = x[i, c] - x[0, c]
        for i in range(n):
            squares += column[i] * column[i]
        out[4, c], out[5, c] = count, squares
        for k in range(len(basis)):
            product = 0.0
            for i in range(n):
                product += basis[k, i] * column[i]
            out[6 + k, c] = product
    return out


@compiled(f"float64[:, ::1]({_IN}, float64[:, :, ::1], float64[::1], float64[:, :, ::1])")
def filter_bank(x: Array, sos: Array, offset: Array, delays: Array) -> Array:
    """Band-pass `x`, updating `offset` (channels) and `delays` (sections, 2, columns).

    `sos` is (sections, 6, columns), with a column for each band of each channel, so vector lanes run across columns.

    A channel's first sample is its offset. Subtracting it starts the filter in its steady state, whatever the DC
    level. A sample that is not finite comes out as NaN, and the channel starts afresh at the next finite one.
    """
    channels, columns = x.shape[1], sos.shape[2]
    y = np.empty((x.shape[0], columns))
    for i in range(x.shape[0]):
        for c in range(channels):
            if not abs(x[i, c]) < 1e100:
                offset[c] = np.nan
            elif np.isnan(offset[c]):
                offset[c] = x[i, c]
                delays[:, :, c::channels] = 0.0
        for first in range(0, columns, channels):
            for c in range(channels):
                y[i, first + c] = x[i, c] - offset[c]
        for s in range(sos.shape[0]):
            for k in range(columns):
                value = y[i, k]
                y[i, k] = out = sos[s, 0, k] * value + delays[s, 0, k]
                delays[s, 0, k] = sos[s, 1, k] * value - sos[s, 4, k] * out + delays[s, 1, k]
                delays[s, 1, k] = sos[s, 2, k] * value - sos[s, 5, k] * out
    return y
