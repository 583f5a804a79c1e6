"""The bag kernel (the paper's equation 7) of every pair of subjects, at every σ of a fixed grid.

Each distance is computed once, added to its pair's sums and forgotten, so memory never grows with the square of the
number of segments. No entry depends on a label or on a third subject, so every fold may share one table.

A table is (bands, LEVELS + 1, pairs). Subjects i ≥ j are pair i(i+1)/2 + j, so a new subject's row goes at the end.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nodes.messages import Array
from nodes.scorer import Map
from nodes.spd import Metric
from nodes.spd.completion import Stack
from nodes.spd.references import References
from nodes.spd.triangles import order

LEVELS = 15
MEAN_SQUARE = LEVELS  # after the kernels, the table holds each pair's mean d²
_BLOCK = 1 << 17  # numbers on each side of a job: 1 MB
_SLAB = 1 << 16  # distances held at once


def sigmas(n: int) -> Array:
    """The grid for n × n matrices. d² is a sum of n squared logarithms, each of order one between two people."""
    return n * 2.0 ** (np.arange(LEVELS) - 7)


def pairs(rows: Array, columns: Array) -> Array:
    """Where a table holds each of `rows` against each of `columns`."""
    high, low = np.maximum.outer(rows, columns), np.minimum.outer(rows, columns)
    return high * (high + 1) // 2 + low


class _Job(NamedTuple):
    metric: Metric
    rows: list[Array]  # bags in one band
    columns: list[Array]
    ahead: int  # the first row's subject, counted from the first column's


def bag_kernels(bags: Sequence[Array], metric: Metric, run: Map, known: Array | None = None) -> Array:
    """The table of `bags`, each (segments, bands, n(n+1)/2). `known` is the table of all but the last."""
    count, bands = len(bags), bags[0].shape[1]
    table = np.empty((bands, LEVELS + 1, count * (count + 1) // 2))
    groups = rows = list(_groups(bags))
    if known is not None:
        table[:, :, :-count], rows = known, [range(count - 1, count)]
    blocks = [(band, a, b) for a in rows for b in groups if b.start < a.stop for band in range(bands)]
    views = [[bag[:, band] for bag in bags] for band in range(bands)]
    jobs = [
        _Job(metric, views[band][a.start : a.stop], views[band][b.start : b.stop], a.start - b.start)
        for band, a, b in blocks
    ]
    for (band, a, b), block in zip(blocks, run(_block, jobs), strict=True):
        lower = np.greater_equal.outer(a, b)
        table[band][:, pairs(np.array(a), np.array(b))[lower]] = block[:, lower]
    return table


def lost_part(stacks: Sequence[Stack], metric: Metric) -> Array:
    """What the segments that lack an electrode, of which there must be some, add to the table of `stacks`."""
    count, bands, everyone = len(stacks), stacks[0].triangles.shape[1], np.arange(len(stacks))
    table, masks = np.zeros((bands, LEVELS + 1, count * (count + 1) // 2)), [one.lost.any(axis=1) for one in stacks]
    shares = np.array([mask.mean() for mask in masks])
    lacking, whole = np.flatnonzero(shares > 0).tolist(), np.flatnonzero(shares < 1).tolist()
    for band in range(bands):
        rows = [stacks[k].triangles[masks[k], band] for k in lacking]
        columns = [stacks[k].triangles[~masks[k], band] for k in whole] + rows
        block = _block(_Job(metric, rows, columns, len(columns))) * shares[lacking, None]
        for subject, means in zip(lacking, block.transpose(1, 0, 2), strict=True):
            row = np.zeros((LEVELS + 1, count))
            row[:, whole] = means[:, : len(whole)] * (1 - shares[whole])
            row[:, lacking] += means[:, len(whole) :] * shares[lacking] / 2  # the other's row has the other half
            row[:, subject] *= 2
            table[band][:, pairs(np.array(subject), everyone)] += row
    return table


def _groups(bags: Sequence[Array]) -> Iterator[range]:
    first = size = 0
    for last, bag in enumerate(bags, 1):
        size += bag[:, 0].size
        if size >= _BLOCK or last == len(bags):
            yield range(first, last)
            first, size = last, 0


def _block(job: _Job) -> Array:
    """(LEVELS + 1, rows, columns); zero where the column's subject comes after the row's."""
    references = References(np.concatenate(job.columns), job.metric)
    sizes = np.array([len(bag) for bag in job.columns])
    ends, grid = np.cumsum(sizes), sigmas(order(job.rows[0]))
    block = np.zeros((LEVELS + 1, len(job.rows), len(sizes)))
    step = max(1, _SLAB // ends[-1])
    for i, bag in enumerate(job.rows):
        wanted = min(len(sizes), job.ahead + i + 1)
        starts, sums = (ends - sizes)[:wanted], block[:, i, :wanted]
        for first in range(0, len(bag), step):
            squares = references.squared_distances(bag[first : first + step], stop=ends[wanted - 1])
            values = np.concatenate([np.exp(-np.minimum(squares / grid[:, None, None], 700)), squares[None]])
            for row in np.add.reduceat(values, starts, axis=2).transpose(1, 0, 2):
                sums += row
        sums /= len(bag) * sizes[:wanted]
    return block
