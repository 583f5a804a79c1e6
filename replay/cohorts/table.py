"""A cohort as a table: one row a recording, with its path, subject and label."""

import re
from itertools import islice
from pathlib import Path

from nodes.errors import BadInput
from nodes.text import some
from replay.cohorts.columns import (
    DIAGNOSES,
    PATHS,
    SUBJECTS,
    column,
    extras,
    is_aside,
    label_column,
    site_column,
    value,
)
from replay.cohorts.entry import Entry
from replay.cohorts.roll import Roll
from replay.numerals import plain_digits
from replay.paths import locate
from replay.readers.companions import is_folder_recording
from replay.selection import Selection
from replay.spreadsheet import from_text
from replay.tables import Table, is_error, is_missing, read_table

LANDMARKS = (*PATHS, *SUBJECTS, *DIAGNOSES, "label")
_SELECTION = (
    ("start", "start s", "start seconds"),
    ("stop", "stop s", "stop seconds", "end", "end s"),
    ("annotation",),
)


def read_rows(path: Path, label: str | None, roll: Roll) -> None:
    table = read_table(path, LANDMARKS, lambda reading: -_missing_files(reading, path.parent))
    file, subject = column(path, table, *PATHS), column(path, table, *SUBJECTS)
    if file is None or subject is None:
        lacking = " or ".join(name for name, index in (("'path'", file), ("'subject'", subject)) if index is None)
        raise BadInput(
            f"{path} has no {lacking} column; its header reads: {some(repr(name[:40]) for name in table.columns)}. "
            "A cohort's table needs the columns path, subject and label."
        )
    diagnosis = label_column(path, table, label)
    if table.rows and not any(value(row, diagnosis) for row in table.rows.values()):
        raise BadInput(f"{path} has no labels yet. Write each row's class in the column {table.columns[diagnosis]!r}.")
    site = site_column(path, table, diagnosis)
    chosen = [_unless_dates(table, column(path, table, *names)) for names in _SELECTION]
    for number, row in table.rows.items():
        if is_aside(table, number, (file, subject, diagnosis)):
            continue
        if roll.is_hopeless:
            break
        faults: list[str] = []
        if len(row) > len(table.columns):
            faults.append(
                f"it has {len(row)} cells under {len(table.columns)} columns. Quote a cell with a comma in it."
            )
        source = _file(value(row, file), path.parent, faults) if roll.wants(value(row, diagnosis)) else None
        start, stop, annotation = ("" if index is None else from_text(row[index]) for index in chosen)
        selection = _selection(start, stop, annotation, faults)
        others = extras(table, row, (file, subject, diagnosis, site, *chosen))
        name = from_text(row[subject])  # initials such as NA are a name, not a missing value
        entry = Entry(source, name, value(row, diagnosis), selection, others, value(row, site) or None)
        roll.add(f"row {number}", entry, faults)


def _unless_dates(table: Table, index: int | None) -> int | None:
    """A `start` or `end` that holds dates says when the session was, and chooses no part of it."""
    cells = [cell for row in table.rows.values() if (cell := value(row, index))]
    return None if cells and all(re.match(r"\d{1,4}([-/.])\d\d?\1\d{2,4}(?!\d)", cell) for cell in cells) else index


def _missing_files(table: Table, folder: Path) -> int:
    """Of names beyond ASCII: the right code page is the one under which the files exist."""
    names = (row[index] for index in table.find(*PATHS) for row in table.rows.values() if not row[index].isascii())
    return sum(locate(name, folder) is None for name in islice(names, 20))


def _file(written: str, folder: Path, faults: list[str]) -> Path | None:
    found = (locate(written, folder) or locate(written.strip("\"'"), folder)) if written.strip("\"'") else None
    if not written:
        faults.append("the path is missing.")
    elif found is None:
        faults.append(f"there is no file '{written[:300]}'. Paths start from the table's folder.")
    elif found.is_dir() and not is_folder_recording(found):
        faults.append(f"'{written}' is a folder. Name a recording.")
    return found


def _selection(start: str, stop: str, annotation: str, faults: list[str]) -> Selection:
    times: list[float | None] = []
    for name, cell in (("start", start), ("stop", stop)):
        given = is_error(cell) or not is_missing(cell)
        times.append(_seconds(cell) if given else None)
        if given and times[-1] is None:
            faults.append(f"the {name}, {cell[:40]!r}, is not plainly a time. Write seconds, such as 90 or 90.5.")
    try:
        return Selection(times[0], times[1], None if is_missing(annotation) else annotation)
    except BadInput as error:
        faults.append(str(error)[0].lower() + str(error)[1:])
        return Selection()


def _seconds(cell: str) -> float | None:
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):  # 1,200 may be 1.2 or 1200
        return None
    cell = plain_digits(cell).removesuffix("s").strip()
    if "," in cell and "." in cell:
        cell = cell.replace(min(",", ".", key=cell.index), "")
    cell = cell.replace(",", ".")
    if clock := re.fullmatch(r"(?:(\d{1,3}):)?(\d{1,3}):([0-5]\d(?:\.\d+)?)", cell):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3])
    try:
        return float(cell)
    except ValueError:
        return None
