"""Brings a stream to the recorder's clock when its clock offsets jump.

pyxdf gives the wrong offsets to the samples before a step back, and smears a step of a few seconds over all of them.
"""

from itertools import pairwise

import numpy as np

from nodes.messages import Array

_JUMP = 0.5  # seconds; a network's delays move an offset by far less


def across_jumps(stamps: Array, times: Array, offsets: Array) -> Array | None:
    """`stamps` and `times`, at which `offsets` were measured, are on the sender's clock. None if it does not jump."""
    groups = np.split(np.arange(len(times)), np.flatnonzero(np.abs(np.diff(offsets)) > _JUMP) + 1)
    groups = [group for group in groups if len(group) > 1]  # a lone offset may be a faulty one
    if len(groups) < 2 or not np.isfinite([times, offsets]).all():
        return None
    result, first = np.empty(len(stamps)), 0
    for before, after in pairwise(groups):
        old, new = (_corrected(stamps[first:], times[group], offsets[group]) for group in (before, after))
        earliest, latest = (times[k] + offsets[k] for k in (before[-1], after[0]))
        count = _samples_before_jump(stamps[first:], old, new, earliest, latest)
        result[first:] = np.concatenate((old[:count], new[count:]))
        first += count
    return result


def _corrected(stamps: Array, times: Array, offsets: Array) -> Array:
    """By a line through the medians of the offsets' two halves, which a few slow round trips do not move."""
    (t0, t1), (v0, v1) = ([np.median(half) for half in np.array_split(series, 2)] for series in (times, offsets))
    return stamps + v0 + (stamps - t0) * ((v1 - v0) / (t1 - t0) if t1 > t0 else 0.0)


def _samples_before_jump(stamps: Array, old: Array, new: Array, earliest: float, latest: float) -> int:
    """It came between `earliest` and `latest` by the recorder's clock, where the timestamps step back or most."""
    fits = np.r_[True, old <= latest + _JUMP] & np.r_[new >= earliest - _JUMP, True]
    steps = np.nan_to_num(np.r_[0.0, np.diff(stamps), 0.0][: len(fits)])
    back = np.where(fits, steps, 0.0)
    return int(back.argmin() if back.min() < -_JUMP else np.where(fits, np.abs(steps), -1.0).argmax())
