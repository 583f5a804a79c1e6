"""Working out how a text file of samples is laid out, from its first lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from nodes.channels.units import microvolts
from replay.encoding import guess_code_page, unicode_encoding
from replay.numerals import is_number
from replay.readers.contents import Unreadable
from replay.tables import is_remark

MAX_LINE = 16 << 20
_HEAD = 1 << 16
_LINES = 400
_WORD = re.compile(r"[(\[][^)\]]{0,20}[)\]]|[^\s(\[]+(?: ?[(\[][^)\]]{0,20}[)\]])?\S*|\S+")  # a label with its unit
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}(,\d{3})+")


@dataclass(frozen=True)
class Layout:
    encoding: str
    separator: str | None  # None for runs of spaces
    decimal: str
    preamble: list[str]  # the lines above the table
    names: list[str]  # one a column; empty if there is no header
    headed: bool
    skip: int  # lines before the first row of values
    rows: list[list[str]]  # the first few
    shortest: int  # cells in a whole row: fewer than the columns, if only some rows have the last ones


def sniff(path: Path, one_column: bool = False, skip: int | None = None) -> Layout:
    """`skip` is for files whose own header says how many lines come before the values."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
    encoding = unicode_encoding(head, whole=False) or guess_code_page(head)
    lines, size = list[str](), 0
    with path.open(encoding=encoding, errors="replace") as text:
        while len(lines) < _LINES + (skip or 0) and size < 1 << 19 and (line := text.readline(MAX_LINE)):
            if "\0" in line.rstrip("\0") or len(line) == MAX_LINE:
                raise Unreadable("it is not a text table of samples. Export it as EDF.")
            lines.append(line.rstrip("\n"))
            size += len(line) if len(lines) > 3 else 0
    separator = ";" if one_column else _separator(lines)
    rows = [_split(line, separator) for line in lines]
    first = next((k for k, row in enumerate(rows) if k >= (skip or 0) and _holds_values(row, lines[k])), None)
    if first is None:
        raise Unreadable("it has no rows of numbers near its top. Give a table with one row a sample.")
    header, names = (None, []) if skip is not None else _header(rows, lines, first)
    start = first if header is None else header + 1
    body = [row for row, line in zip(rows[start:], lines[start:], strict=True) if any(row) and not is_comment(line)]
    if not body:
        raise Unreadable("it has a header but no samples. Give a table with one row a sample.")
    width = shortest = max(_filled(names), _usual_width(body))
    if (short := _shorter_rows(body)) and (not names or short <= _filled(names)):
        width, shortest = max(_filled(names), short), short
    if separator == "," and _usual_width(body) == 2 and len(list(filter(None, names))) < 2 and _could_be_decimals(body):
        if not names and not any(row[0].startswith("-") for row in body):
            raise Unreadable(f"line {start + 1}, {lines[start]!r}, may be one number or two. Add a header row.")
        return sniff(path, True, skip)
    preamble = lines[: first if header is None else header]
    names = (names + [""] * width)[:width]
    body = [row[:width] for row in body]
    return Layout(encoding, separator, _decimal(body), preamble, names, header is not None, start, body, shortest)


def is_comment(line: str) -> bool:
    return is_remark(line[:20].lstrip(' "'))


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return [cell.strip('"') for cell in (_WORD.findall(line) if "(" in line or "[" in line else line.split())]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def _separator(lines: list[str]) -> str | None:
    """The one that turns most of the text into numbers. In a tie, commas are decimal marks."""
    sample = [line[:2000] for line in lines if line.strip()][-40:]

    def fit(separator: str | None) -> tuple[float, bool]:
        cells = [cell for line in sample for cell in _split(line, separator) if cell]
        good = [cell for cell in cells if is_number(cell) and (separator == "," or _is_one_number(cell))]
        return round(sum(sum(map(str.isdigit, cell)) for cell in good)), any(
            (separator or " ") in line.strip() for line in sample[-3:]
        )

    return max(
        ("\t", ";", "|", ",", None), key=lambda s: (*fit(s), s != ",") if s != "," or _commas_part(sample) else (0,)
    )


def _commas_part(sample: list[str]) -> bool:
    """False for '1,5 2,5', where spaces part the cells."""
    return not all(re.fullmatch(r"\s*([-+]?\d+(,\d+)?\s+)+[-+]?\d+(,\d+)?\s*", line) for line in sample[-3:])


def _is_one_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[^.,]*([.,][^.,]*)?|[-+−]?\d{1,3}((,\d{3})+(\.\d+)?|(\.\d{3})+(,\d+)?)", cell))


def _holds_values(row: list[str], line: str) -> bool:
    cells = [cell for cell in row if cell]
    numbers = sum(map(is_number, cells))
    return numbers > 0 and 2 * numbers >= len(cells) and not is_comment(line)


def _filled(row: list[str]) -> int:
    return max((k + 1 for k, cell in enumerate(row) if cell), default=0)


def _usual_width(rows: list[list[str]]) -> int:
    counts = Counter(map(_filled, rows))
    return max(width for width, count in counts.items() if 4 * count >= max(counts.values()))


def _shorter_rows(rows: list[list[str]]) -> int | None:
    """The usual row's length, if others run on: OpenBCI adds its accelerations to every tenth."""
    counts = Counter(len(row) - (not row[-1]) for row in rows)
    recurring = sorted(length for length, count in counts.items() if count > max(1, len(rows) / 50))
    return recurring[0] if len(recurring) == 2 or (recurring[1:] and 2 * counts[recurring[0]] > len(rows)) else None


def _header(rows: list[list[str]], lines: list[str], first: int) -> tuple[int | None, list[str]]:
    """The index of the last header line, and the columns' names."""
    width = _usual_width([row for row, line in zip(rows, lines, strict=True) if _holds_values(row, line)])
    for index in range(first, len(rows)):
        if _counts_up(rows[index]):  # pandas and some amplifiers number their columns
            return index, rows[index]
        if _holds_values(rows[index], lines[index]) and 2 * len(rows[index]) > width:
            first = index
            break
    named = [
        k
        for k in range(first)
        if 2 * sum(map(bool, rows[k])) > width and (not is_comment(lines[k]) or len(rows[k]) == width > 1)
    ]
    if not named:
        above = first < len(rows) and rows[first]
        return (None, []) if not above or any(map(is_number, above)) else (first, above)
    index = named[-1]
    names = [rows[index][0].lstrip("#% "), *rows[index][1:]]
    if len(named) > 1 and 2 * sum(map(_is_unit, names)) >= width:
        pairs = zip(rows[named[-2]], names + [""] * width, strict=False)
        names = [_with_unit(name, unit.strip("()[]")) for name, unit in pairs]
    return index, names


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(r"[(\[].*[)\]]|-|m?s|units?", cell) or (not is_number(cell) and microvolts(cell)))


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit in ("s", "ms") or (not is_number(unit) and microvolts(unit)) else name


def _counts_up(row: list[str]) -> bool:
    numbers = [cell for cell in row if is_number(cell)]
    return len(numbers) > 2 and any(numbers == [str(k + one) for k in range(len(numbers))] for one in (0, 1))


def _could_be_decimals(rows: list[list[str]]) -> bool:
    return all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(row)) for row in rows)


def _decimal(rows: list[list[str]]) -> str:
    cells = [cell for row in rows for cell in row[:200] if is_number(cell)]
    commas = [cell for cell in cells if "," in cell]
    if both := next((cell for cell in commas if "." in cell), None):
        return "," if both.rindex(",") > both.rindex(".") else "."
    if not commas or any(cell.count(",") > 1 for cell in commas):
        return "."
    if all(map(_GROUPED.fullmatch, commas)):
        if any("." in cell for cell in cells):
            return "."
        if 2 * len(commas) < len(cells):
            raise Unreadable(f"the comma in {commas[0]} may mark decimals or thousands. Save it with decimal points.")
    return ","
