"""Small tables as people save them: CSV, TSV or xlsx, in any usual encoding, with or without a title."""

import csv
import datetime
import io
import logging
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

from nodes.errors import BadInput
from replay.encoding import CODE_PAGES, guess_code_page, unicode_encoding

log = logging.getLogger(__name__)

MAX_BYTES = 16 << 20
MAX_ROWS = 100_000
MAX_COLUMNS = 1000
_TITLE_ROWS = 50
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u200e\u200f\u202a\u202c\u2060\ufeff\x1a"))


@dataclass(frozen=True)
class Table:
    columns: list[str]  # as written
    rows: dict[int, list[str]]  # by the number that a spreadsheet shows; never shorter than `columns`
    separator: str = ""  # none in a workbook

    def find(self, *names: str) -> list[int]:
        """The columns with the first of `names` that the table has."""
        keys = [key(column) for column in self.columns]
        return next(([k for k, own in enumerate(keys) if own == key(name)] for name in names if key(name) in keys), [])


def key(name: str) -> str:
    """'Subject ID' and 'subject_id' are one column."""
    return re.sub(r"[\W_]+", "", name.casefold())


def is_missing(cell: str) -> bool:
    return cell.casefold() in ("", "n/a", "na", "nan", "null", "-", "?") or is_error(cell)


def is_error(cell: str) -> bool:
    """As a spreadsheet shows a formula that failed."""
    return bool(re.match(r"#(N/A|[A-Z/0]{3,6}[!?])", cell))


def is_remark(line: str) -> bool:
    """A comment, a row of totals, or the fence around a pasted table."""
    return bool(re.match(r"[#%]|```|(total|sum|mean|average)\b:?\s*($|[,;\t|\"])", line, re.I)) and not is_error(line)


def read_table(path: Path, landmarks: Collection[str], fit: Callable[[Table], int] | None = None) -> Table:
    """The header is the row that holds most of `landmarks`. `fit` rates a reading, to tell code pages apart."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(data) > MAX_BYTES:
        raise BadInput(f"{path} is larger than {MAX_BYTES >> 20} MiB, the limit for a table. Is it the right file?")
    wanted = {key(name) for name in landmarks}
    if data.startswith(b"PK\3\4"):
        return _best(path, (("", sheet) for sheet in _sheets(path, data)), wanted)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadInput(f"{path} is an old or password-protected Excel file. Save it as plain .xlsx or as CSV.")

    def reading(encoding: str) -> Table:
        text = data.decode(encoding, "replace")
        table = _best(path, ((separator, _split(text, separator)) for separator in ",;\t|"), wanted)
        _refuse_open_quote(path, table, text)
        return table

    if encoding := unicode_encoding(data):
        return reading(encoding)
    encoding = guess_code_page(data)
    if fit and fit(reading(encoding)) < 0:
        encoding = max((encoding, *CODE_PAGES), key=lambda page: fit(reading(page)))
    table = reading(encoding)
    cells = (cell for row in (table.columns, *table.rows.values()) for cell in row)
    if example := next((cell for cell in cells if not cell.isascii()), None):
        log.warning(
            "%s is not all UTF-8. Read as %s, it has %r; if that is wrong, save it as UTF-8.", path, encoding, example
        )
    return table


def _split(text: str, separator: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict)


def _refuse_open_quote(path: Path, table: Table, text: str) -> None:
    """A quotation mark that is never closed takes the rows below it into its cell."""
    if long := [number for number, row in table.rows.items() if re.search(r"[\r\n]", "".join(row))]:
        try:
            list(_split(text, table.separator, strict=True))
        except csv.Error as error:
            raise BadInput(
                f"{path} has a stray quotation mark, perhaps in row {long[0]}, which would hide rows. Remove it."
            ) from error


def _sheets(path: Path, data: bytes) -> Iterator[Iterable[list[str]]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 4 * MAX_BYTES:
                raise BadInput(f"{path} unpacks to over {4 * MAX_BYTES >> 20} MiB, the limit. Save the table alone.")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which we do not read
            sheets = []
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                if sheet.sheet_state == "visible":
                    sheets.append(list(_sheet_rows(sheet.iter_rows())))
    except BadInput:
        raise
    except Exception as error:
        raise BadInput(f"{path} is not a readable .xlsx workbook ({error}). Save it as .xlsx or as CSV.") from error
    return iter(sheets)


def _sheet_rows(rows: Iterable[Sequence[Any]]) -> Iterator[list[str]]:
    """Stops just past the limit. Rows that are only formatted do not count."""
    filled = 0
    for row in rows:
        yield (cells := [_cell(cell) for cell in row[: MAX_COLUMNS + 1]])
        if (filled := filled + any(cells)) > MAX_ROWS + _TITLE_ROWS:
            return


def _cell(cell: Any) -> str:
    value = cell.value
    # Excel keeps a typed 2:30 as two and a half hours. It is read as it is shown, as it would be from CSV.
    if isinstance(value, datetime.time) and re.fullmatch(r"hh?:mm(;@)?", cell.number_format, re.IGNORECASE):
        return f"{value.hour}:{value.minute:02}"
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)


def _best(path: Path, readings: Iterable[tuple[str, Iterable[list[str]]]], wanted: set[str]) -> Table:
    """Each reading is a separator, and the rows that it gives."""
    best: tuple[tuple[int, int], list[str], Iterator[tuple[int, list[str]]], str] | None = None
    try:
        for separator, reading in readings:
            rows = ((n, cells) for n, row in enumerate(reading, 1) if (cells := _tidied(row)))
            top = _top(rows)
            for place, (_, cells) in enumerate(top):
                found = len(wanted & set(map(key, cells)))
                if best is None or (found, 0 if found else len(cells)) > best[0]:
                    best = (found, 0 if found else len(cells)), cells, chain(top[place + 1 :], rows), separator
        if best is None:
            raise BadInput(f"{path} is empty. Give a table with a header row.")
        columns, body = best[1], dict(islice(best[2], MAX_ROWS + 1))
    except csv.Error as error:
        raise BadInput(f"{path} is not a readable table ({error}). Look for a stray quotation mark.") from error
    if len(body) > MAX_ROWS or len(columns) > MAX_COLUMNS:
        raise BadInput(
            f"{path} is past the limit for a table: {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns. Cut it down."
        )
    padded = {n: row + [""] * (len(columns) - len(row)) for n, row in body.items() if row != columns}
    return Table(columns, padded, best[3])


def _top(rows: Iterator[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    try:
        return list(islice(rows, _TITLE_ROWS))
    except csv.Error:  # the wrong separator may leave a quotation open
        return []


def _tidied(row: list[str]) -> list[str]:
    cells = [unicodedata.normalize("NFC", cell).translate(_INVISIBLE).strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells
