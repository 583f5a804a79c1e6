"""Filling a recording's gaps, for formats with an unbroken time axis."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nodes.messages import Array, Mark, Samples
from replay.annotations import GAP
from replay.export.plan import Plan
from replay.readers.contents import spans
from replay.timeline import Stretch, Timeline

log = logging.getLogger(__name__)

LONGEST_FILL = 600.0  # seconds; a longer gap is shortened, or a night's pause would take gigabytes


@dataclass(frozen=True)
class Filled:
    """The last sample is held through each gap, so that times stay true."""

    plan: Plan
    fills: list[int]  # samples before each stretch
    marks: list[Mark]
    count: int

    def samples(self) -> Iterator[Array]:
        stored = Timeline(self.plan.timeline.rate, self.plan.timeline.stretches, ())
        fills, held, due = iter(self.fills), None, True
        for message in stored.arrange(map(Samples, self.plan.samples())):
            if not isinstance(message, Samples):
                due = True
                continue
            held = message.data[0] if held is None else held
            for first, last in spans(next(fills) if due else 0, len(held)):
                yield np.broadcast_to(np.where(np.isfinite(held), held, 0), (last - first, len(held)))
            yield message.data
            held, due = message.data[-1], False


def fill_gaps(plan: Plan) -> Filled:
    rate, stretches = plan.timeline.rate, plan.timeline.stretches
    fills, placed, marks = [], list[Stretch](), []
    count, end, skipped = 0, 0.0, 0.0
    for stretch in stretches:
        reason, seconds = stretch.reason, stretch.start - end
        if seconds > LONGEST_FILL:
            log.warning(
                "The gap of %.0f s at %.0f s is shortened to 1 s; later times are earlier by that.", seconds, end
            )
            reason, skipped = f"{reason} ({seconds:.0f} s, shortened)", skipped + seconds - 1
        fills.append(max(0, round((stretch.start - skipped) * rate) - count))
        if placed or fills[-1]:
            marks.append(Mark(count / rate, f"{GAP}: {reason}", fills[-1] / rate))
        placed.append(stretch._replace(start=(count + fills[-1]) / rate))
        count, end = count + fills[-1] + stretch.last - stretch.first, stretch.end(rate)

    # Time maps piecewise linearly, which also squeezes a marker that fell in a shortened gap.
    old, new = ([0.0, *(t for s in group for t in (s.start, s.end(rate)))] for group in (stretches, placed))
    edges = np.interp([[mark.t, mark.t + mark.seconds] for mark in plan.timeline.marks], old, new).tolist()
    for mark, (start, stop) in zip(plan.timeline.marks, edges, strict=True):
        marks.append(Mark(min(start, (count - 1) / rate), mark.text, stop - start))
    return Filled(plan, fills, sorted(marks, key=lambda mark: mark.t), count)
