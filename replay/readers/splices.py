"""Formats with no gaps of their own mark them with annotations, each vendor in its own words. Here they become gaps."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nodes.messages import Array, Mark
from replay.annotations import FILLERS, RESUMPTIONS, SPLICES, STOPS, is_housekeeping, plain_words
from replay.readers.contents import Contents
from replay.timeline import Stretch, Timeline

_LOG_PRECISION = 1.0  # seconds
_NEW_EPOCH = 1 << 16  # of BioSemi's Status channel


class _Break(NamedTuple):
    t: float
    seconds: float  # of stored samples that are no signal
    reason: str


def timeline_of(contents: Contents, rate: float) -> Timeline:
    stored = Timeline(rate, tuple(contents.stretches) or (Stretch(0, contents.count, 0.0),), ())
    marks, breaks = [], []
    for mark in sorted((mark for mark in contents.marks if math.isfinite(mark.t + mark.seconds)), key=lambda m: m.t):
        if FILLERS.match(words := plain_words(mark.text)):
            reason = mark.text.partition(": ")[2] or "the recording was interrupted"
            breaks.append(_Break(mark.t, max(0.0, mark.seconds), reason))
        elif SPLICES.fullmatch(words):
            breaks.append(_Break(mark.t, 0.0, "the signal is spliced"))
        else:
            marks.append(mark)
    marks, logged = _logged_breaks(marks, stored, breaks, is_stamped=contents.stamps is not None)
    breaks += logged
    spans = list(_between(sorted(breaks), rate))
    begins = next((start for start, stop, _ in spans if (stop - start) * rate > 0.5), 0.0)
    origin = math.ceil(begins * rate - 0.05) / rate
    return stored._replace(marks=_from_origin(marks, origin)).within(spans)


def biosemi_resumptions(status: Iterable[Array], seconds: float) -> list[int]:
    """The samples at which BioSemi's Status channel, given in blocks, says that a paused recording went on."""
    found, at, before = [], 0, True
    for block in status:
        raised = np.concatenate(([before], (block & _NEW_EPOCH) != 0))
        found += (at + np.flatnonzero(raised[1:] & ~raised[:-1])).tolist()
        at, before = at + len(block), raised[-1]
    return found if len(found) <= seconds else []  # other makers keep counters and codes in that bit


def _logged_breaks(
    marks: list[Mark], stored: Timeline, exact: Sequence[_Break], is_stamped: bool
) -> tuple[list[Mark], list[_Break]]:
    """The marks that remain, and the breaks. What is stored between a stop and its resumption is filler."""
    known = sorted(
        [t for stretch in stored.stretches for t in (stretch.start, stretch.end(stored.rate))]
        + [t for start, seconds, _ in exact for t in (start, start + seconds)]
    )

    def is_known(t: float) -> bool:
        return bisect_left(known, t - _LOG_PRECISION) < bisect_left(known, t + _LOG_PRECISION)

    kept, breaks = list[Mark](), list[_Break]()
    stop: Mark | None = None
    for mark in marks:
        words = plain_words(mark.text)
        stops, resumes = STOPS.fullmatch(words), RESUMPTIONS.fullmatch(words)
        # Timestamps show the breaks themselves, so away from those such words are about another program's recording.
        is_inside = _LOG_PRECISION < mark.t < stored.end - _LOG_PRECISION and (not is_stamped or is_known(mark.t))
        if not (stops or resumes) or not is_inside:
            kept.append(mark)
            continue
        # A bare "Paused" may be a task's, unless the recorder's resumption comes next.
        if resumes and stop is None and kept and plain_words(kept[-1].text) in ("pause", "paused"):
            stop = kept.pop()
        first = stop if resumes and stop else mark
        seconds = max(mark.t - first.t, mark.seconds if stops else 0.0)
        if not is_stamped and not (is_known(first.t) and is_known(first.t + seconds)):
            breaks.append(_Break(first.t, seconds, f"it is annotated {first.text[:60]!r}"))
        stop = mark if stops and not mark.seconds else None
    return kept, breaks


def _between(breaks: Sequence[_Break], rate: float) -> Iterator[tuple[float, float, str]]:
    start, reason = 0.0, ""
    for t, seconds, why in breaks:
        t -= 0.4 / rate  # FIF keeps times as 32-bit floats, so lean towards the nearest sample
        yield start, max(start, t), reason
        reason = why if not reason or t - start > 0.75 / rate else reason
        start = max(start, t + seconds)
    yield start, math.inf, reason


def _from_origin(marks: Sequence[Mark], origin: float) -> tuple[Mark, ...]:
    """The last annotation before the first sample still holds there, unless another takes its place."""
    last = max((mark.t for mark in marks if mark.t <= origin and not is_housekeeping(mark.text)), default=origin)
    moved = (Mark(origin, mark.text) if mark.t == last and not mark.seconds else mark for mark in marks)
    return tuple(sorted(moved, key=lambda mark: mark.t))
