"""One segment against every subject of a model."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache

import numpy as np

from nodes.messages import Array
from nodes.node import Fitted
from nodes.spd import Metric
from nodes.spd.triangles import order
from nodes.system import cores

SCORED, LIKENESS = 0, 1
_COSTLY = 3e7  # pairs × n³: about 2 ms on one core. A row that costs more is thinned, and then shared among threads.
_SAMPLE = 6  # segments that stand for a thinned bag


class Rows:
    """Holds a model's segments in the form that the distance kernel reads. Every session of a process shares one."""

    def __init__(self, fitted: Fitted, metric: Metric) -> None:
        from nodes.spd.references import References

        self.arrays, segments = fitted.arrays, fitted.arrays["segments"]
        cost, sizes = segments.shape[1] * order(segments) ** 3, self.arrays["sizes"]
        # A subject of no weight adds nothing to a score, and counts for the likeness alone: a sample estimates that.
        thinned = ~self.arrays["weights"].any(axis=(0, 2)) & (len(segments) * cost > _COSTLY)
        self.sizes = np.where(thinned, np.minimum(sizes, _SAMPLE), sizes)
        self.starts, self.kept = np.cumsum(self.sizes) - self.sizes, _evenly_spaced(sizes, self.sizes)
        self.bands = [References(band[self.kept], metric) for band in segments.transpose(1, 0, 2)]
        self.large = len(self.bands) > 1 and len(self.kept) * cost > _COSTLY
        self.recall: Callable[[Array], Array | None] | None = None  # cross-validation may know the distances already
        self.row(segments[0])  # so that the first window finds the kernel warm

    def row(self, triangles: Array) -> Array:
        """(2, bands, subjects): the mean over each subject's bag of the kernel that is SCORED, and of LIKENESS."""
        if self.recall and (known := self.recall(triangles)) is not None:
            return np.stack([self._means(band, squares) for band, squares in enumerate(known)], axis=1)
        # Many sessions' windows may fall due at once. Bands are independent, so threads change no bit of a row.
        offers: dict[int, Future[Array]] = {}
        if self.large and (pool := _threads(os.getpid())):
            with suppress(RuntimeError):  # Python closes every pool when the main thread ends, and others may go on
                offers = {band: pool.submit(self._band, band, triangles[band]) for band in range(1, len(triangles))}
        # This thread takes back, from the far end, what no other has begun, so busy cores cost no waiting.
        turns = (0, *range(len(triangles) - 1, 0, -1))
        own = {band: self._band(band, triangles[band]) for band in turns if band not in offers or offers[band].cancel()}
        return np.stack([own[band] if band in own else offers[band].result() for band in range(len(triangles))], axis=1)

    def _band(self, band: int, triangle: Array) -> Array:
        return self._means(band, self.bands[band].squared_distances(triangle[None])[0])

    def _means(self, band: int, squares: Array) -> Array:
        scored = _gaussian(squares, self.arrays["sigmas"][band]) if "sigmas" in self.arrays else squares
        both = [scored, _gaussian(squares, self.arrays["typical"][band])]
        return np.add.reduceat(both, self.starts, axis=1) / self.sizes


def _evenly_spaced(sizes: Array, counts: Array) -> Array:
    """The positions of so many segments of each bag, among the segments of all."""
    bags = zip(np.cumsum(sizes) - sizes, sizes, counts, strict=True)
    return np.concatenate([first + (2 * np.arange(count) + 1) * size // (2 * count) for first, size, count in bags])


@cache
def _threads(process: int) -> ThreadPoolExecutor | None:
    """One pool a process: a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(min(3, cores() - 1), thread_name_prefix="distances") if cores() > 1 else None


def _gaussian(squares: Array, sigma: float) -> Array:
    return np.exp(-np.minimum(squares / sigma, 700))  # beyond 700, exp is slow and as good as zero


def rows_of(fitted: Fitted, metric: Metric) -> Rows:
    return fitted.derived(riemann_rows if metric == "riemann" else logeuclid_rows)


def riemann_rows(fitted: Fitted) -> Rows:
    return Rows(fitted, "riemann")


def logeuclid_rows(fitted: Fitted) -> Rows:
    return Rows(fitted, "logeuclid")
