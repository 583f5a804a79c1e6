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
    y = np.zeros((x.shape[0], weights.shape[0]))
    for i in range(x.shape[0]):
        for row in range(weights.shape[0]):
            total = 0.0
            for k in range(len(picks)):
                if weights[row, k] != 0.0:
                    total += weights[row, k] * x[i, picks[k]]
            y[i, row] = total
    return y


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


@njit(f"float64[:, ::1]({_IN}, float64[:, :, ::1], float64[::1], float64[:, :, :, ::1])", cache=True, nogil=True)
def filter_bank(x: Array, sos: Array, offset: Array, delays: Array) -> Array:
    """Band-pass `x` through `sos` (bands, sections, 6), updating `offset` (channels) and `delays`.

    A channel's first sample is its offset. Subtracting it starts the filter in its steady state, whatever the DC
    level. A sample that is not finite comes out as NaN, and the channel starts afresh at the next finite one.
    """
    channels = x.shape[1]
    y = np.empty((x.shape[0], sos.shape[0] * channels))
    for i in range(x.shape[0]):
        for c in range(channels):
            if not abs(x[i, c]) < 1e100:
                offset[c] = np.nan
            elif np.isnan(offset[c]):
                offset[c] = x[i, c]
                delays[:, :, :, c] = 0.0
        for band in range(sos.shape[0]):
            row = y[i, band * channels : (band + 1) * channels]
            for c in range(channels):
                row[c] = x[i, c] - offset[c]
            for section in range(sos.shape[1]):
                b0, b1, b2, _, a1, a2 = sos[band, section]
                z = delays[band, section]
                for c in range(channels):
                    out = b0 * row[c] + z[0, c]
                    z[0, c] = b1 * row[c] - a1 * out + z[1, c]
                    z[1, c] = b2 * row[c] - a2 * out
                    row[c] = out
    return y
