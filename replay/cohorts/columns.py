"""Which of a table's columns is which."""

import logging
import re
from collections.abc import Collection
from pathlib import Path

from nodes.errors import BadInput, suggest
from nodes.text import some
from replay.spreadsheet import from_text
from replay.tables import Table, is_missing, is_remark, key

log = logging.getLogger(__name__)

PATHS = ("path", "file path", "file", "file name", "recording")
SUBJECTS = ("subject", "subject id", "participant id", "participant", "patient id", "patient", "id")
DIAGNOSES = ("diagnosis", "group", "class", "dx", "condition")
SITES = ("site", "site id", "site name", "study site", "recording site", "centre", "center")


def label_column(path: Path, table: Table, asked: str | None) -> int:
    if asked is not None:
        if (found := column(path, table, asked)) is None:
            raise BadInput(f"{path} has no column {asked!r} for --label. {suggest(asked, filter(None, table.columns))}")
        return found
    if (found := column(path, table, "label")) is not None:
        return found
    likely = [index for name in DIAGNOSES for index in table.find(name)]
    if len(likely) != 1:
        names = [table.columns[index] for index in likely] or filter(None, table.columns)
        raise BadInput(f"{path} has no 'label' column. Say which holds the diagnosis with --label: {some(names, 30)}.")
    log.info("Classes are taken from the column %r; --label picks another.", table.columns[likely[0]])
    return likely[0]


def site_column(path: Path, table: Table, diagnosis: int) -> int | None:
    """None too if --label has made the sites the classes."""
    found = column(path, table, *SITES)
    return None if found == diagnosis else found


def column(path: Path, table: Table, *names: str) -> int | None:
    if len(found := table.find(*names)) > 1:
        raise BadInput(f"{path} has {len(found)} columns named {table.columns[found[0]]!r}. Rename all but one.")
    return found[0] if found else None


def is_aside(table: Table, number: int, needed: Collection[int]) -> bool:
    """A comment or total with no more of the `needed` cells than its first, or a row of units under the header."""
    row = table.rows[number]
    filled = [row[index] for index in needed if not is_missing(row[index])]
    if not filled:
        return number == next(iter(table.rows))
    return len(filled) == 1 and is_remark(filled[0])


def value(row: list[str], index: int | None) -> str:
    return "" if index is None or is_missing(row[index]) else from_text(row[index])


def extras(table: Table, row: list[str], used: Collection[int | None]) -> dict[str, str]:
    """The other columns. A missing value is empty, and a decimal comma becomes a point."""
    return {
        name.lower(): re.sub(r"^(-?\d+),(\d\d?)$", r"\1.\2", value(row, index))
        for index, name in enumerate(table.columns)
        if key(name) and index not in used
    }
