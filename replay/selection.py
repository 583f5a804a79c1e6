"""Choosing part of a recording: a time range, the stretches with an annotation, or both."""

import logging
import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence

from msgspec import Struct

from nodes.errors import BadInput
from nodes.messages import Mark, Samples
from nodes.text import some
from replay.annotations import UNPLACED, is_housekeeping, plain_words
from replay.encoding import other_readings
from replay.recording import Recording
from replay.timeline import trace

log = logging.getLogger(__name__)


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
    wanted = _matching(list(dict.fromkeys(mark.text for mark in marks)), text, name)
    enders = [mark for mark in marks if not is_housekeeping(mark.text)]
    spans, ended_by = list[tuple[float, float]](), list[str]()
    for mark in (mark for mark in marks if mark.text in wanted):
        stop = mark.t + mark.seconds
        if mark.seconds * rate <= 1.5:
            following = bisect_right(enders, mark.t, key=lambda ender: ender.t)
            stop = enders[following].t if following < len(enders) else math.inf
            ended_by += [repr(ender.text) for ender in enders[following : following + 1] if ender.text not in wanted]
        if spans and mark.t <= spans[-1][1] + 0.5 / rate:
            spans[-1] = spans[-1][0], max(stop, spans[-1][1])
        else:
            spans.append((mark.t, stop))
    for doubt in (mark for mark in marks if mark.text == UNPLACED):
        if any(start < doubt.t + doubt.seconds and doubt.t < stop for start, stop in spans):
            raise BadInput(
                f"{name}: it is not plain where {text!r} lies, since markers from {doubt.t:g} s on could not be "
                "placed. Choose the part by its start and stop alone."
            )
    if ended_by:
        log.info("%s: %r has no duration, so it lasts until the next annotation: %s.", name, text, _listed(ended_by, 5))
    return spans


def _matching(known: Sequence[str], text: str, name: str) -> set[str]:
    """Those of `known` that `text` names, with or without a type before them, as in "Comment/eyes closed"."""
    asked = plain_words(text)

    def is_named(spelling: str) -> bool:
        return asked in (plain_words(spelling), plain_words(spelling.partition("/")[2] or spelling))

    found = [own for own in known if is_named(own)]
    found = found or [own for own in known if any(map(is_named, other_readings(own)))]
    if not found:
        choice = f"Choose from: {_listed(map(repr, known), 30)}." if known else "It has none: give a start and a stop."
        raise BadInput(f"{name} has no annotation {text!r}. {choice}")
    if len(set(map(plain_words, found))) > 1:
        log.warning("%s: %r takes all of %s. For one, give its whole text.", name, text, _listed(map(repr, found), 5))
    return set(found)


def _listed(texts: Iterable[str], most: int) -> str:
    return some(dict.fromkeys(texts), most)
