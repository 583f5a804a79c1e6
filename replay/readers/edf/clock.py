"""From the times at which EDF+'s records begin to unbroken stretches, with the annotations placed among them."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nodes.messages import Array, Mark
from replay.readers.contents import Unreadable
from replay.timeline import Stretch


def on_one_clock(
    onsets: Array, written: Sequence[tuple[int, Mark]], samples: int, rate: float, has_gaps: bool, warnings: list[str]
) -> tuple[list[Stretch], list[Mark]]:
    """`written` pairs each annotation with the record that holds it. Times then count from the first sample."""
    if has_gaps and np.isnan(onsets).any():
        onsets = _completed(onsets, samples / rate)
        warnings.append("it may have gaps, but some records do not say when they begin. They are taken to follow on.")
    origin = 0.0 if not len(onsets) or np.isnan(onsets[0]) else float(onsets[0])
    firsts = [0, *_breaks(onsets, samples / rate, max(0.5 / rate, 1e-3), has_gaps, warnings)]
    begins = [origin, *onsets[firsts[1:]].tolist()]  # by the file's clock
    stretches, shifts, end = list[Stretch](), [-origin], 0.0
    for (first, last), begin in zip(pairwise([*firsts, len(onsets)]), begins, strict=True):
        start = max(end, begin + shifts[-1])
        reason = "the recording was paused" if start > end else "the file's clock steps back"
        stretches.append(Stretch(first * samples, last * samples, start, reason))
        shifts.append(start - begin)
        end = stretches[-1].end(rate)

    def placed(record: int, mark: Mark) -> Mark:
        """Once the clock has stepped back a time may occur twice, and the annotation's own record says which."""
        own = bisect_right(firsts, record)
        return Mark(mark.t + shifts[own], mark.text, mark.seconds)

    return stretches, [placed(*pair) for pair in written]


def _completed(onsets: Array, seconds: float) -> Array:
    """Fills in the missing onsets, unless a gap lies somewhere among them."""
    counted, known = np.arange(len(onsets)) * seconds, np.flatnonzero(~np.isnan(onsets))
    if not len(known):
        return counted
    delays = (onsets - counted)[known]
    if (unsure := (np.diff(known) > 1) & (np.abs(np.diff(delays)) > 1e-3)).any():
        record = known[unsure.argmax()] + 2
        raise Unreadable(f"it has gaps, but record {record} does not say when it begins. Export it again.")
    return counted + np.interp(np.arange(len(onsets)), known, delays)


def _breaks(onsets: Array, seconds: float, tolerance: float, has_gaps: bool, warnings: list[str]) -> list[int]:
    """The records that do not follow straight on the one before."""
    lost = np.diff(onsets) - seconds
    breaks = (np.flatnonzero(np.abs(lost) > tolerance) + 1).tolist()
    if has_gaps or not breaks:
        return breaks
    # A clock that jumps back, or all the time, is only written carelessly.
    paused = 2 * len(breaks) <= len(onsets) and bool(np.all(lost >= -tolerance))
    outcome = "Reading that as a gap." if paused else "Reading it as continuous."
    warnings.append(f"it is marked continuous, but its clock jumps at record {breaks[0] + 1}. {outcome}")
    return breaks if paused else []
