"""What is in a file, and how we read it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from nodes.channels.resolve import unknowns
from nodes.hints import Hints
from nodes.messages import Array, Channel, Gap, Mark, Message, Samples
from replay.readers.opening import ASK_RATE, open_contents
from replay.records.reading import is_record, open_record, read_header
from replay.selection import Selection, select

_USUAL_SD = (0.05, 100_000)  # µV; a DC amplifier's drift can reach tens of millivolts


def inspect_file(path: Path, hints: Hints, selection: Selection) -> dict[str, Any]:
    rate: float | None
    if is_record(path):
        header, recording = read_header(path), select(open_record(path, hints, paused=True), selection, str(path))
        format, warnings = "session record", []
        notes = [f"Subject {header.subject!r}, from the stream {header.stream!r}, started {header.started}."]
        channels, rate, messages = recording.signal.channels, recording.signal.rate, recording.blocks()
    else:
        opened = open_contents(path, hints)
        format, notes, warnings = opened.contents.format, list(opened.contents.notes), list(opened.contents.warnings)
        channels, rate, messages = opened.channels, opened.contents.rate, opened.samples()
        if rate or selection != Selection():
            messages = select(opened.recording(), selection, str(path)).blocks()
    spread, gaps, marks = _survey(messages, len(channels))
    return {
        "file": str(path),
        "format": format,
        "rate": rate,
        "samples": spread.samples,
        "seconds": spread.samples / rate if rate else None,
        "gaps": len(gaps),
        "gap_times": [{"start": gap.start, "end": gap.end, "reason": gap.reason} for gap in gaps],
        "channels": [
            {
                "label": channel.label,
                "name": channel.name,
                "kind": channel.kind,
                "reference": channel.reference,
                "unit_known": channel.scale is not None,
                "sd_uv": float(sd),
                "mean_uv": float(mean),
                "missing": int(spread.samples - count),
            }
            for channel, sd, mean, count in zip(channels, spread.sd, spread.mean, spread.count, strict=True)
        ],
        "annotations": [{"t": mark.t, "seconds": mark.seconds, "text": mark.text} for mark in marks],
        "notes": notes,
        "warnings": warnings,
        "unknown": [*([] if rate else [ASK_RATE]), *unknowns(channels), *_doubts(channels, spread.sd)],
    }


class _Spread:
    """Each channel's mean and standard deviation over its finite samples, merged block by block (Chan et al. 1979)."""

    def __init__(self, channels: int) -> None:
        self.samples = 0
        self.count, self.mean, self._squares = np.zeros((3, channels))

    def add(self, data: Array) -> None:
        finite = np.abs(data) < np.inf
        count = finite.sum(axis=0)
        with np.errstate(over="ignore", invalid="ignore"):
            mean = data.sum(axis=0, where=finite, dtype=float) / np.maximum(count, 1)
            shift, share = mean - self.mean, count / np.maximum(self.count + count, 1)
            self._squares += ((data - mean) ** 2).sum(axis=0, where=finite) + shift**2 * self.count * share
            self.mean += shift * share
        self.count += count
        self.samples += len(data)

    @property
    def sd(self) -> Array:
        return np.sqrt(self._squares / np.where(self.count, self.count, np.nan))


def _survey(messages: Iterable[Message], channels: int) -> tuple[_Spread, list[Gap], list[Mark]]:
    spread, gaps, marks = _Spread(channels), [], []
    for message in messages:
        if isinstance(message, Samples):
            spread.add(message.data)
        elif isinstance(message, Gap):
            gaps.append(message)
        elif isinstance(message, Mark):
            marks.append(message)
    return spread, gaps, marks


def _doubts(channels: tuple[Channel, ...], sds: Array) -> list[str]:
    known = [
        sd for channel, sd in zip(channels, sds, strict=True) if channel.kind == "eeg" and channel.scale and sd > 0
    ]
    if not known or _USUAL_SD[0] < (usual := float(np.median(known))) < _USUAL_SD[1]:
        return []
    return [f"The EEG varies by {usual:.3g} µV, which no scalp does. If its unit is wrong, pass --unit."]
