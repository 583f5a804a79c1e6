"""Compiled per-sample loops. Their fixed order of operations makes results the same to the bit for any chunk size."""

import numpy as np
from numba import njit

from nodes.messages import Array

_IN = "Array(float64, 2, 'C', readonly=True)"


def as_input(data: Array) -> Array:
    return np.ascontiguousarray(data, dtype=np.float64)


@njit(f"float64[:, ::1]({_IN}, int64[::1], float64[:, ::1])", cache=True, nogil=True)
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


@njit(f"float64[:, ::1]({_IN}, float64[:, ::1], int64, int64)", cache=True, nogil=True)
def polyphase(x: Array, phases: Array, position: int, down: int) -> Array:
    """FIR outputs at `position`, `position + down`, … on a grid that has one point a phase for each row of `x`."""
    up, taps = phases.shape
    y = np.zeros((max(0, -((position - x.shape[0] * up) // down)), x.shape[1]))
    for i in range(y.shape[0]):
        newest, phase = divmod(position + i * down, up)
        for k in range(taps):
            weight = phases[phase, k]
            for channel in range(x.shape[1]):
                y[i, channel] += weight * x[newest - k, channel]
    return y


@njit(f"float64[:, ::1]({_IN}, float64[:, :, ::1], float64[::1], float64[:, :, ::1])", cache=True, nogil=True)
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
            for column in range(c, columns, channels):
                y[i, column] = x[i, c] - offset[c]
        for s in range(sos.shape[0]):
            for k in range(columns):
                value = y[i, k]
                y[i, k] = out = sos[s, 0, k] * value + delays[s, 0, k]
                delays[s, 0, k] = sos[s, 1, k] * value - sos[s, 4, k] * out + delays[s, 1, k]
                delays[s, 1, k] = sos[s, 2, k] * value - sos[s, 5, k] * out
    return y
