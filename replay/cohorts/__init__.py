"""Reads a cohort: a table, a folder of class folders, or a BIDS folder."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from replay.cohorts.entry import Entry

__all__ = ["Entry", "read_cohort"]


def read_cohort(source: Any, label: str | None = None, classes: Sequence[str] | None = None) -> list[Entry]:
    if isinstance(source, list | tuple):
        entries = [Entry(Path(f) if isinstance(f, str) else f, str(s), str(c)) for f, s, c in source]
    elif ((path := Path(source)) / "participants.tsv").is_file():
        entries = []
        for row in csv.DictReader((path / "participants.tsv").read_text().splitlines(), delimiter="\t"):
            cells = {key.lower(): value for key, value in row.items()}
            subject, group = cells.pop("participant_id"), cells.pop((label or "group").lower())
            entries += [Entry(f, subject, group, extras=cells) for f in sorted((path / subject).rglob("*_eeg.edf"))]
    elif path.is_dir() and not (path / "cohort.csv").is_file():
        entries = [Entry(file, file.stem, file.parent.name) for file in sorted(path.glob("*/*"))]
    else:
        path = path / "cohort.csv" if path.is_dir() else path
        entries = [
            Entry(path.parent / row.pop("path"), row.pop("subject"), row.pop(label or "label"), extras=row)
            for row in csv.DictReader(path.read_text().splitlines())
        ]
    return [entry for entry in entries if classes is None or entry.label in classes]
