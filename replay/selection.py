"""Choosing part of a recording: a time range, the stretches with an annotation, or both."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from msgspec import Struct

from nodes.errors import BadInput
from nodes.messages import Mark, Samples
from replay.recording import Recording
from replay.timeline import CHANGE, trace

_LISTED = 30  # annotations that a message names


class Selection(Struct, frozen=True):
    """Times are seconds from the recording's first sample, gaps included."""

    start: float | None = None
    stop: float | None = None
    annotation: str | None = None

    def __post_init__(self) -> None:
        for name, value in (("start", self.start), ("stop", self.stop)):
            if value is not None and not 0 <= value < math.inf:
                raise BadInput(f"The {name} must be a number of seconds, 0 or more, not {value:g}.")
        if self.stop is not None and self.stop <= (self.start or 0):
            raise BadInput(f"The stop ({self.stop:g} s) must come after the start ({self.start or 0:g} s).")


def select(recording: Recording, selection: Selection, name: str) -> Recording:
    """The chosen stretches with gaps between them, timed from the first chosen sample."""
    if selection == Selection():
        return recording
    whole = trace(recording.blocks(), recording.signal.rate)
    start, stop = selection.start or 0.0, selection.stop or math.inf
    spans = [(start, stop)]
    if selection.annotation is not None:
        annotated = _annotated(whole.marks, selection.annotation, name, recording.signal.rate)
        spans = [(max(first, start), min(last, stop)) for first, last in annotated]
    chosen = whole.within([(first, last, "not selected") for first, last in spans if first < last])
    if not chosen.stretches:
        raise BadInput(
            f"{name} has no samples in the selection; it runs from 0 to {whole.end:g} s. "
            "Choose another start, stop or annotation."
        )
    return Recording(
        recording.signal,
        chosen.seconds,
        lambda: chosen.arrange(block for block in recording.blocks() if isinstance(block, Samples)),
    )


def _annotated(marks: Sequence[Mark], text: str, name: str, rate: float) -> list[tuple[float, float]]:
    """An annotation with no duration lasts until the next annotation. Some formats give those one sample."""
    onsets, spans = [*(mark.t for mark in marks if mark.text != CHANGE), math.inf], list[tuple[float, float]]()
    for mark in marks:
        if _folded(text) in (
            _folded(mark.text),
            _folded(mark.text.partition("/")[2] or mark.text),
        ):  # Comment/eyes closed
            stop = mark.t + mark.seconds if mark.seconds * rate > 1.5 else onsets[bisect_right(onsets, mark.t)]
            if spans and mark.t <= spans[-1][1] + 0.5 / rate:
                spans[-1] = spans[-1][0], max(stop, spans[-1][1])
            else:
                spans.append((mark.t, stop))
    if not spans:
        known = [repr(text) for text in dict.fromkeys(mark.text for mark in marks)]
        more = f" and {len(known) - _LISTED} more" if len(known) > _LISTED else ""
        choice = (
            f"Choose from: {', '.join(known[:_LISTED])}{more}." if known else "It has none: give a start and a stop."
        )
        raise BadInput(f"{name} has no annotation {text!r}. {choice}")
    return spans


def _folded(text: str) -> str:
    return " ".join(text.casefold().replace("_", " ").split())
