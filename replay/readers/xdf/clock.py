"""The EEG stream's timestamps as session time. Its clock may jump either way."""

from itertools import pairwise

import numpy as np

from nodes.messages import Array
from replay.readers.stamps import stamped_stretches
from replay.readers.xdf.streams import Stream
from replay.timeline import Stretch

# Steps, in seconds, that are neither jitter nor lost samples.
_BACK = -1.0
_FORWARD = 86400.0


class EegClock:
    """A *run* is the samples from one jump to the next. A jump is a gap of unknown length."""

    def __init__(self, eeg: Stream, rate: float) -> None:
        self.eeg, self.rate = eeg, rate
        stamps = _without_strays(eeg.stamps, rate)
        steps = np.diff(stamps) - 1 / rate
        jumps = np.flatnonzero((steps < _BACK) | (steps > _FORWARD))
        self.edges = [0, *(jumps + 1).tolist(), len(stamps)]
        self.shifts = np.concatenate(([0.0], np.cumsum(steps[jumps])))  # of each run's clock from the first's
        self.steady = np.maximum.accumulate(stamps - np.repeat(self.shifts, np.diff(self.edges)))
        self.stretches: list[Stretch] = []
        for first, last in pairwise(self.edges):
            start = self.end if first else 0.0
            for part in stamped_stretches(stamps[first:last], rate):
                reason = part.reason if part.first else "the sender's clock jumped"
                self.stretches.append(Stretch(first + part.first, first + part.last, start + part.start, reason))
        self.warnings = [
            f"the EEG's clock jumps by {steps[jump]:+.6g} s at {self.time_of(jump + 1):g} s"
            + (f", and {len(jumps) - 1} more times." if len(jumps) > 1 else ".")
            for jump in jumps[:1]
        ]

    @property
    def end(self) -> float:
        return self.stretches[-1].end(self.rate)

    def time_of(self, samples: Array) -> Array:
        firsts, starts = np.array([(stretch.first, stretch.start) for stretch in self.stretches]).T
        own = np.searchsorted(firsts, samples, "right") - 1
        return starts[own] + (samples - firsts[own]) / self.rate

    def locate(self, stamps: Array, run: int) -> tuple[Array, Array]:
        """The times of `stamps` if they are on that run's clock, and whether they fall within that run.

        They go by the sample that they fell on, since the true rate is never quite the nominal one.
        """
        stamps = stamps - self.shifts[run]
        samples = np.maximum(0, np.searchsorted(self.steady, stamps + 1e-6, "right") - 1)
        within = (self.edges[run] <= samples) & (samples < self.edges[run + 1])
        return self.time_of(samples) + stamps - self.steady[samples], within

    def arrivals(self, stream: Stream) -> Array:
        """Roughly when each of `stream`'s samples reached the recorder, going by the EEG written before and after it.

        NaN where the file was not written as things came.
        """
        places, sizes = np.array(self.eeg.chunks).T
        own_places, own_sizes = np.array(stream.chunks).T
        after = np.minimum(np.searchsorted(places, own_places), len(places) - 1)
        times = self.time_of((np.cumsum(sizes) - sizes)[after])
        lasts = np.minimum(np.cumsum(own_sizes), len(stream.stamps)) - 1
        lengths = np.abs(stream.stamps[lasts] - stream.stamps[np.minimum(np.cumsum(own_sizes) - own_sizes, lasts)])
        amid = (places[0] < own_places) & (own_places < places[-1]) & (sizes[after] <= 2 * self.rate) & (lengths <= 2)
        return np.repeat(np.where(amid, times, np.nan), own_sizes)[: len(stream.stamps)]


def _without_strays(stamps: Array, rate: float) -> Array:
    """A few timestamps that leap and come back are no jump."""
    counted = np.arange(len(stamps)) / rate
    known = np.abs(stamps) < 1e15
    if not known.any():
        return counted
    if known.all() and not np.any(np.diff(stamps) < _BACK):
        return stamps
    from scipy.ndimage import median_filter

    lateness = np.interp(counted, counted[known], (stamps - counted)[known])
    usual = median_filter(lateness, min(len(stamps) - 1, round(rate), 999) | 1, mode="mirror")
    return np.where(known & (np.abs(lateness - usual) < -_BACK), stamps, usual + counted)
