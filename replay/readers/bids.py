"""What BIDS keeps beside a recording: channel types in `_channels.tsv`, and events in `_events.tsv`."""

import math
from dataclasses import replace
from pathlib import Path

from msgspec import structs

from nodes.messages import Mark
from replay.readers.contents import Contents, Unreadable
from replay.tables import is_missing, read_table


def entities(path: Path) -> dict[str, str]:
    """`sub-01_task-rest_eeg.edf` has the entities sub and task."""
    return dict(part.split("-", 1) for part in path.name.split("_")[:-1] if "-" in part)


def sidecars(path: Path) -> tuple[Path | None, Path | None]:
    if not (path.name.startswith("sub-") and path.stem.endswith("_eeg")):
        return None, None
    return _inherited(path, "channels.tsv"), _inherited(path, "events.tsv")


def _inherited(path: Path, ending: str) -> Path | None:
    """The nearest file, up to the dataset's root, all of whose entities the recording shares."""
    own, folder = entities(path).items(), path.absolute().parent
    while True:
        files = [file for file in folder.glob(f"*{ending}") if entities(file).items() <= own and file.is_file()]
        if files := [file for file in files if file.name == ending or (entities(file) and file.name[0] != ".")]:
            return max(files, key=lambda file: len(file.name))
        if folder.name != "eeg" and not folder.name.startswith(("ses-", "sub-")):
            return None
        folder = folder.parent


def with_sidecars(path: Path, contents: Contents) -> Contents:
    channels, events = sidecars(path)
    if channels:
        contents = _with_channels(channels, contents)
    if events:
        known = {(round(mark.t, 2), mark.text, round(mark.seconds, 2)) for mark in contents.marks}
        added = [m for m in _events(events) if (round(m.t, 2), m.text, round(m.seconds, 2)) not in known]
        contents = replace(contents, marks=[*contents.marks, *added])
    return contents


def _records(path: Path, *landmarks: str) -> dict[int, dict[str, str]]:
    table = read_table(path, landmarks)
    if not table.find(landmarks[0]):
        raise Unreadable(f"{path.name} has no '{landmarks[0]}' column. Add it, as BIDS requires.")
    return {
        number: {name.casefold(): cell for name, cell in zip(table.columns, row, strict=False) if not is_missing(cell)}
        for number, row in table.rows.items()
    }


def _with_channels(path: Path, contents: Contents) -> Contents:
    """The recording's own labels and units stand, since they were written with its samples."""
    rows = list(_records(path, "name", "type", "units").values())
    if any(channel.label for channel in contents.declared) or len(rows) != len(contents.declared):
        by_name = {row.get("name", "").casefold(): row for row in rows}
        rows = [by_name.get(channel.label.casefold(), {}) for channel in contents.declared]
    declared = [
        structs.replace(
            channel,
            label=channel.label or row.get("name", ""),
            kind=row.get("type", channel.kind),
            unit=channel.unit or row.get("units", ""),
        )
        for channel, row in zip(contents.declared, rows, strict=True)
    ]
    bad = [row["name"] for row in rows if row.get("status", "").casefold() == "bad" and "name" in row]
    notes = [f"{path.name} marks {', '.join(bad)} as bad. We read them like the rest."] if bad else []
    return replace(contents, declared=declared, notes=[*contents.notes, *notes])


def _events(path: Path) -> list[Mark]:
    marks = []
    for number, row in _records(path, "onset", "duration", "trial_type").items():
        text = row.get("trial_type") or row.get("value")
        try:
            onset, seconds = (float(row.get(name, "0").replace(",", ".")) for name in ("onset", "duration"))
        except ValueError:
            onset = seconds = math.nan
        if not math.isfinite(onset + seconds):
            raise Unreadable(f"{path.name}, row {number}: the onset or duration is not a number. Write it in seconds.")
        if text and "onset" in row:
            marks.append(Mark(onset, text, 0.0 if text == "boundary" else seconds))
    return marks
