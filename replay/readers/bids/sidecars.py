"""Adds what a BIDS recording's sidecars say, and warns where they disagree with it."""

from pathlib import Path

from replay.readers.bids.channels import with_channels
from replay.readers.bids.description import with_description
from replay.readers.bids.events import with_events
from replay.readers.bids.naming import inherited
from replay.readers.contents import Contents, Unreadable
from replay.tables import is_missing, is_remark, key, read_table


def bids_sidecars(path: Path) -> list[Path]:
    return [*inherited(path, "channels.tsv")[:1], *inherited(path, "events.tsv")[:1], *inherited(path, "eeg.json")]


def with_sidecars(path: Path, contents: Contents) -> Contents:
    for file in inherited(path, "channels.tsv")[:1]:
        contents = with_channels(contents, file.name, list(_rows(file, "name", "type", "units").values()))
    contents = with_description(contents, inherited(path, "eeg.json"))
    for file in inherited(path, "events.tsv")[:1]:
        contents = with_events(contents, file.name, _rows(file, "onset", "duration", "trial_type"))
    return contents


def _rows(path: Path, *landmarks: str) -> dict[int, dict[str, str]]:
    """Each row's cells that have a value, by their column's `key`."""
    if path.stat().st_size < 8:  # converters leave empty files
        return {}
    table = read_table(path, landmarks)
    if not table.find(landmarks[0]):
        raise Unreadable(f"{path.name} has no '{landmarks[0]}' column. Add it, as BIDS requires.")
    return {
        number: {key(name): cell for name, cell in zip(table.columns, row, strict=False) if not is_missing(cell)}
        for number, row in table.rows.items()
        if not is_remark(row[0])
    }
