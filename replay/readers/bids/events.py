"""`_events.tsv`: annotations."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from nodes.messages import Mark
from nodes.text import some
from replay.annotations import is_break, plain_words
from replay.numerals import number_or_nan
from replay.readers.contents import Contents, Unreadable

_TOLERANCE = 0.05  # seconds


def with_events(contents: Contents, file: str, rows: dict[int, dict[str, str]]) -> Contents:
    """An annotation that both have is taken from the sidecar, which is where people correct it. No break is dropped."""
    events = [event for number, row in rows.items() if (event := _event(file, number, row))]
    own, listed = _by_text(contents.marks), _by_text(events)
    warnings = list(contents.warnings)
    if differing := [repr(text) for text in listed if text in own and not _agree(own[text], listed[text])]:
        warnings.append(f"{file} disagrees with it on when {some(differing)} occur. The sidecar's times are used.")
    if untimed := [number for number, row in rows.items() if "onset" not in row and "trialtype" in row]:
        warnings.append(f"{file} has events with no onset, which are left out: row {some(untimed)}.")
    if rate := contents.rate:
        end = contents.stretches[-1].end(rate) if contents.stretches else contents.count / rate
        if late := sum(event.t > end + 1 for event in events):
            warnings.append(f"{file} has {late} events after its end at {end:g} s. Are its onsets in seconds?")
    kept = [mark for mark in contents.marks if is_break(mark.text) or _untyped(mark.text) not in listed]
    return replace(contents, marks=[*kept, *events], warnings=warnings)


def _event(file: str, number: int, row: dict[str, str]) -> Mark | None:
    text = row.get("trialtype") or row.get("value")
    if not (text and "onset" in row):
        return None
    onset, seconds = number_or_nan(row["onset"]), number_or_nan(row.get("duration", "0"))
    if not math.isfinite(onset + seconds):
        raise Unreadable(f"{file}, row {number}: the onset or duration is not a number. Write it in seconds.")
    # EEGLAB's exporter gives every event one type, and keeps its name in the other column.
    return Mark(onset, row["value"] if is_break(row.get("value", "")) else text, seconds)


def _untyped(text: str) -> str:
    return plain_words(text).removeprefix("comment/")


def _by_text(marks: Iterable[Mark]) -> dict[str, list[Mark]]:
    groups = defaultdict(list)
    for mark in sorted(marks, key=lambda mark: mark.t):
        if not is_break(mark.text):
            groups[_untyped(mark.text)].append(mark)
    return groups


def _agree(own: list[Mark], listed: list[Mark]) -> bool:
    """A duration that only one of them gives is no disagreement."""
    return len(own) == len(listed) and all(
        abs(a.t - b.t) <= _TOLERANCE
        and (abs(a.seconds - b.seconds) <= _TOLERANCE or min(a.seconds, b.seconds) <= _TOLERANCE)
        for a, b in zip(own, listed, strict=True)
    )
