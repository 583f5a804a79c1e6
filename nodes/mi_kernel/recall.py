"""Distances that every repeat of a cross-validation shares: from each window of a cohort to each of its segments.

None depends on a label or on a third subject, and each equals to the bit what the live scorer would compute.
"""

import hashlib
from collections.abc import Sequence
from functools import partial

import numpy as np

from nodes.messages import Array
from nodes.scorer import Map
from nodes.spd import Metric
from nodes.spd.references import References

_MOST = 1 << 24  # distances: 134 MB in each process, or about 95 subjects of 90 s


def cohort_distances(drafts: Sequence[Array], segments: Array, metric: Metric, run: Map) -> dict[bytes, Array]:
    """(bands, segments) for each of the subjects' `drafts`, by its key. Empty if that would take too much memory."""
    if sum(map(len, drafts)) * segments.shape[0] * segments.shape[1] > _MOST:
        return {}
    found = zip(drafts, run(partial(_distances, segments, metric), drafts), strict=True)
    return {_key(draft): row for own, rows in found for draft, row in zip(own, rows, strict=True)}


class Recall:
    """Stands in for one fold's `segments`, which are those at `columns` of the cohort's.

    Those that are `completed` had a lost electrode filled in from that fold's subjects, so they are measured anew.
    """

    def __init__(
        self, known: dict[bytes, Array], columns: Array, segments: Array, completed: Array, metric: Metric
    ) -> None:
        self.known, self.columns, self.completed = known, columns, np.flatnonzero(completed)
        self.anew = [References(band, metric) for band in segments[completed].transpose(1, 0, 2) if len(band)]

    def __call__(self, triangles: Array) -> Array | None:
        if (known := self.known.get(_key(triangles))) is None:
            return None
        squares = known.take(self.columns, axis=1)
        for band, references in enumerate(self.anew):
            squares[band, self.completed] = references.squared_distances(triangles[band][None])[0]
        return squares


def _distances(segments: Array, metric: Metric, drafts: Array) -> Array:
    bands = range(segments.shape[1])
    return np.stack([References(segments[:, k], metric).squared_distances(drafts[:, k]) for k in bands], axis=1)


def _key(triangles: Array) -> bytes:
    return hashlib.sha256(triangles.tobytes()).digest()
