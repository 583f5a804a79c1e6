"""Finding the gaps in a file that has a timestamp for every sample."""

from itertools import chain, pairwise

import numpy as np

from nodes.messages import Array
from nodes.timing import GapFinder
from replay.readers.contents import spans
from replay.timeline import Stretch, trace


def stamped_stretches(stamps: Array, rate: float) -> list[Stretch]:
    """As in a live stream, unless the stamps have no jitter: then even one lost sample shows, and is a gap."""
    late = np.diff(stamps) * rate - 1
    breaks = np.flatnonzero(np.abs(late) > 0.05) + 1
    if len(breaks) <= len(stamps) / 200 and np.all(late[breaks - 1] > 0):
        stretches, start = [], 0.0
        for first, last in pairwise([0, *breaks.tolist(), len(stamps)]):
            start += float(late[first - 1]) / rate if first else 0.0
            stretches.append(Stretch(first, last, start, "the timestamps jump"))
            start = stretches[-1].end(rate)
        # Jitter that a coarse clock hides shows as drift.
        if abs(start - (stamps[-1] - stamps[0])) < 2 / rate:
            return stretches
    finder = GapFinder(rate)
    found = [
        list(finder.push(np.empty((last - first, 0)), stamps[first:last])) for first, last in spans(len(stamps), 64)
    ]
    return list(trace(chain(*found, finder.flush()), rate).stretches)
