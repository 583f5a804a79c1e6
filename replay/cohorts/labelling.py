"""The table of records in which a lab types its labels, and which is then a cohort."""

import codecs
import csv
import io
import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from nodes.errors import BadInput
from replay.atomic import replacing
from replay.cohorts.columns import PATHS, SUBJECTS
from replay.encoding import guess_code_page, unicode_encoding
from replay.records.listing import Listed
from replay.spreadsheet import as_text, from_text
from replay.tables import Table, key, read_table

COLUMNS = ("path", "subject", "label", "started", "seconds", "clean_seconds", "ending")
_MARKS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be", codecs.BOM_UTF8: "utf-8"}


def write_table(path: Path, records: Sequence[Listed]) -> int:
    """Adds a row for each record that the table lacks, and gives their count. No byte that was there is changed."""
    folder = path.absolute().parent
    rows = [_cells(record, folder) for record in records if record.header and not record.in_use]
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        with replacing(path) as scratch:
            scratch.write_text(_lines([COLUMNS, *(row.values() for row in rows)], ","), "utf-8-sig", newline="")
        return len(rows)
    table = _read(path)
    file, subject = table.find(*PATHS)[0], table.find(*SUBJECTS)[0]
    known = {_identity(row[file], folder) for row in table.rows.values()}
    by_key = {key(name): name for name in COLUMNS}
    names = [{file: "path", subject: "subject"}.get(k, by_key.get(key(c), "")) for k, c in enumerate(table.columns)]
    new = [[row.get(name, "") for name in names] for row in rows if _identity(row["path"], folder) not in known]
    if new:
        _append(path, table, new)
    return len(new)


def _cells(record: Listed, folder: Path) -> dict[str, str]:
    assert record.header
    try:
        path = Path(os.path.relpath(record.path.resolve(), folder.resolve()))
    except ValueError:  # on another drive
        path = record.path.absolute()
    clean = "" if record.clean_seconds is None else f"{record.clean_seconds:.0f}"
    cells = path.as_posix(), record.header.subject, "", record.header.started[:19], f"{record.seconds:.0f}", clean
    return dict(zip(COLUMNS, map(as_text, (*cells, record.ending)), strict=True))


def _identity(cell: str, folder: Path) -> str:
    """The session's id and a number among namesakes, which no code page spoils; for a renamed record, its path."""
    path = from_text(cell).replace("\\", "/")
    if not re.match(r"\d{8}-\d{6}", name := path.rpartition("/")[2]):
        return unicodedata.normalize("NFC", os.path.normpath(folder / path))
    return "".join(char for char in name if char.isascii() and char != "?")


def _lines(rows: Sequence, delimiter: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def _read(path: Path) -> Table:
    table = read_table(path, (*PATHS, *SUBJECTS, "label")) if path.is_file() else None
    if not (table and table.find(*PATHS) and table.find(*SUBJECTS)):
        raise BadInput(f"{path} exists, and is no table with the columns path and subject. Name another file.")
    return table


def _append(path: Path, table: Table, new: list[list[str]]) -> None:
    """In the encoding and with the delimiter that the table was saved with. It must read back as it was meant."""
    data = path.read_bytes()
    marked = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or (unicode_encoding(data) or guess_code_page(data)).removesuffix("-sig")
    start = "" if data.decode(encoding, "replace").endswith(("\n", "\r")) else "\r\n"
    expected = [*table.rows.values(), *([cell.strip() for cell in row] for row in new)]
    with replacing(path) as scratch:
        if table.separator:
            scratch.write_bytes(data + (start + _lines(new, table.separator)).encode(encoding, "replace"))
            if list(_read(scratch).rows.values()) == expected:
                return
        raise BadInput(
            f"Rows cannot be added to {path} as it is saved, so it is left as it was. "
            "Save it as CSV in UTF-8, or name another file."
        )
