"""Compiled per-sample loops. Their fixed order of operations makes results the same to the bit for any chunk size."""

import numpy as np

from nodes.compiling import compiled
from nodes.lanes import LANES, allocate, floats, load, onward, spread, store
from nodes.messages import Array

_IN = "Array(float64, 2, 'C', readonly=True)"
_RUN = 32  # samples that a filter bank takes at a time: they stay in the processor's first cache
PADDING = 16  # a filter bank's columns come in multiples of this, which any processor's LANES divides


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


@compiled(f"float64[:, ::1]({_IN}, float64[::1])")
def convolve(x: Array, taps: Array) -> Array:
    """`polyphase` at an unchanged rate, where lanes can run along time and each load serves four sums."""
    (channels, length), n = x.shape, x.shape[1] - len(taps) + 1
    y, work = np.empty((n, channels)), np.zeros((2, length + 4 * LANES))
    for c in range(channels):
        for i in range(length):
            work[0, i] = x[c, i]
        for first in range(0, n, 4 * LANES):
            past, out = onward(floats(work, 0), first), onward(floats(work, 1), first)
            s0 = s1 = s2 = s3 = spread(0.0)
            for lane in range(min(LANES, len(taps))):
                x0, x1, x2 = load(past, lane), load(past, lane + LANES), load(past, lane + 2 * LANES)
                for k in range(lane, len(taps), LANES):
                    x3, tap = load(past, k + 3 * LANES), taps[k]
                    s0, s1, s2, s3 = s0 + tap * x0, s1 + tap * x1, s2 + tap * x2, s3 + tap * x3
                    x0, x1, x2 = x1, x2, x3
            for k, total in enumerate((s0, s1, s2, s3)):
                store(out, k * LANES, total)
        for i in range(n):
            y[i, c] = work[1, i]
    return y


@compiled(f"float64[:, ::1]({_IN}, int64, float64[:, ::1], float64[::1], float64[:, ::1])")
def filter_bank(x: Array, columns: int, sos: Array, offset: Array, delays: Array) -> Array:
    """Band-pass `x` into `columns`, one for each band of each channel, updating `offset` (channels) and `delays`.

    `sos` has six rows a section, and `delays` two. Lanes run across their columns, which are filled up to `PADDING`.

    A channel's first sample is its offset. Subtracting it starts the filter in its steady state, whatever the DC
    level. A sample that is not finite comes out as NaN, and the channel starts afresh at the next finite one.
    """
    (n, channels), width = x.shape, sos.shape[1]
    y, work = np.empty((n, columns)), allocate(_RUN * width // LANES).reshape(_RUN, width)
    done = 0
    while done < n:
        count = min(_RUN, n - done)
        for i in range(count):
            for c in range(channels):
                if np.isnan(offset[c]) and abs(x[done + i, c]) < 1e100 and i:
                    count = i  # a fresh start must begin a run
            if count == i:
                break
            for c in range(channels):
                if not abs(x[done + i, c]) < 1e100:
                    offset[c] = np.nan
                elif np.isnan(offset[c]):
                    offset[c] = x[done + i, c]
                    delays[:, c:columns:channels] = 0.0
            for first in range(0, columns, channels):
                for c in range(channels):
                    work[i, first + c] = x[done + i, c] - offset[c]
            work[i, columns:] = 0.0
        for s in range(len(sos) // 6):
            for k in range(0, width, LANES):
                section, state, values = floats(sos, 6 * s), floats(delays, 2 * s), floats(work, 0)
                b0, b1, b2 = load(section, k), load(section, k + width), load(section, k + 2 * width)
                a1, a2 = load(section, k + 4 * width), load(section, k + 5 * width)
                z0, z1 = load(state, k), load(state, k + width)
                for at in range(k, count * width, width):
                    value = load(values, at)
                    out = b0 * value + z0
                    z0, z1 = b1 * value + z1 - a1 * out, b2 * value - a2 * out
                    store(values, at, out)
                store(state, k, z0)
                store(state, k + width, z1)
        for i in range(count):
            for k in range(columns):
                y[done + i, k] = work[i, k]
        done += count
    return y
