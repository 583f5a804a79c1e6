"""CSV: one row a sample. Gaps are not filled; the time column jumps."""

import csv
import io
from collections import defaultdict
from itertools import chain
from pathlib import Path

import numpy as np

from nodes.messages import Gap, Mark, Samples
from replay.annotations import GAP
from replay.export.plan import Plan
from replay.spreadsheet import as_text


def write(plan: Plan, scratch: Path, output: Path) -> None:
    rate, channels = plan.timeline.rate, plan.recording.signal.channels
    names = [
        f"{label} (uV)" if channel.scale else label for label, channel in zip(plan.labels(), channels, strict=True)
    ]
    subject = [] if plan.subject is None else [plan.subject]
    notes, blank = _notes(plan), _cells(["", *[""] * len(subject)], lead=True)
    times = (
        stretch.start + k / rate for stretch in plan.timeline.stretches for k in range(stretch.last - stretch.first)
    )
    numbers, row = "%.9f" + ",%.10g" * len(names), 0
    # Excel reads UTF-8 only after a byte-order mark.
    with scratch.open("w", encoding="utf-8-sig", newline="") as file:
        file.write(_cells(["time (s)", *names, "annotation", *["subject"] * len(subject)]))
        for block in plan.samples():
            for values in np.asarray(block, float).tolist():
                rest = blank
                if row in notes or not row:
                    rest = _cells(
                        [" | ".join(notes.get(row, ())), *(subject if not row else [""] * len(subject))], True
                    )
                file.write(numbers % (next(times), *values) + rest)
                row += 1


def _cells(texts: list[str], lead: bool = False) -> str:
    """Text cells to the end of a row. Semicolons and tabs are quoted too, as some spreadsheets split on them."""
    line = io.StringIO()
    cells = [as_text(" ".join(text.splitlines())) for text in texts]
    risky = any(mark in cell for cell in cells for mark in ";\t")
    csv.writer(line, quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL, lineterminator="\n").writerow(cells)
    return "," * lead + (line.getvalue() if any(cells) else "," * (len(cells) - 1) + "\n")


def _notes(plan: Plan) -> dict[int, list[str]]:
    """Each annotation stands on the row of the first sample at or after it, or else on the last."""
    total, row = plan.timeline.stretches[-1].last, 0
    notes: defaultdict[int, list[str]] = defaultdict(list)
    late = [mark for mark in plan.timeline.marks if mark.t > plan.timeline.end]
    for message in chain(plan.timeline.arrange([Samples(np.empty((total, 0)))]), late):
        if isinstance(message, Samples):
            row += len(message.data)
        elif isinstance(message, Gap):
            notes[row].append(f"{GAP}: {message.reason}")
        elif isinstance(message, Mark):
            lasting = f" [{np.format_float_positional(message.seconds, 6, trim='-')} s]" if message.seconds else ""
            notes[min(row, total - 1)].append(message.text + lasting)
    return notes
