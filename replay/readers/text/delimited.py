"""Reading a text table of samples a block at a time, once its layout is known."""

import csv
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from nodes.messages import Array
from replay.encoding import decode
from replay.numerals import to_number
from replay.readers.contents import BLOCK_VALUES, Unreadable, check_memory
from replay.readers.text.layout import Layout, is_comment, sniff

_KEPT_VALUES = 1 << 22  # a file with more is parsed afresh each time, so that memory stays bounded


@dataclass
class Block:
    values: Array  # (rows, signal columns)
    sides: list[list[str]]  # the other columns asked for, one list each
    events: list[tuple[int, list[str]]] = field(default_factory=list)  # rows with no samples, and the row each precedes
    cut: bool = False
    overlong: list[int] = field(default_factory=list)  # lines with cells past the table's last column


@dataclass(frozen=True)
class Columns:
    path: Path
    layout: Layout
    signals: Sequence[int]
    sides: Sequence[int] = ()
    untimed: bool = False  # no time column would show a lost row, so an empty one is a missing sample

    def blocks(self) -> Iterator[Block]:
        width = len(self.layout.names)
        rows = self._rows()
        while batch := list(islice(rows, max(1, BLOCK_VALUES // 4 // width))):
            number, last = batch[-1]
            cut = number < 0 and (len(last) < self.layout.shortest or self._last_value(last) in ("", "-"))
            yield self._block(batch[:-1] if cut else batch, cut)

    def scan(self, each: Callable[[Block], None] | None = None) -> tuple[int, Callable[[], Iterator[Array]], list[str]]:
        """Checks the whole file. Gives its count of samples, a way to read them, and warnings."""
        count, kept, warnings, overlong, example = 0, list[Array](), [], 0, 0
        for block in self.blocks():
            if each:
                each(block)
            count += len(block.values)
            kept = [*kept, block.values] if count * len(self.signals) <= _KEPT_VALUES else []
            if block.cut:
                warnings.append("it is cut short inside its last row. Reading the rows before it.")
            overlong, example = overlong + len(block.overlong), example or next(iter(block.overlong), 0)
        if overlong:
            warnings.append(
                f"the cells past column {len(self.layout.names)} are left out: {overlong:,} lines have some, "
                f"such as line {example}."
            )
        return count, lambda: iter(kept) if kept else (block.values for block in self.blocks()), warnings

    def _last_value(self, cells: list[str]) -> str:
        return cells[min(max(self.signals), len(cells) - 1)].strip()

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row with its line number, which is negated for a last line that has no end."""
        layout, begun, empty = self.layout, False, list[int]()
        # The first bytes may pass for UTF-8 and a later marker be in a code page, so `Sides` gets such bytes back.
        errors = "surrogateescape" if layout.encoding.startswith("utf-8") else "replace"
        with self.path.open(encoding=layout.encoding, errors=errors) as file:
            for number, line in enumerate(islice(file, layout.skip, None), layout.skip + 1):
                text = line.rstrip("\n\0\x1a")
                if not text.strip(' \t,;|"'):
                    if self.untimed and begun and layout.separator and (layout.separator in text or '"' in text):
                        empty.append(number)
                    continue
                if is_comment(text):
                    continue
                if empty:  # spreadsheets leave empty rows at the end too, and those are no samples
                    yield from ((earlier, [""] * len(layout.names)) for earlier in empty)
                begun, empty = True, []
                if '"' not in text:
                    cells = text.split(layout.separator)
                else:
                    cells = next(csv.reader([text], delimiter=layout.separator or " ", skipinitialspace=True))
                yield number if line.endswith("\n") else -number, cells

    def _block(self, batch: list[tuple[int, list[str]]], cut: bool) -> Block:
        width, rows, events = len(self.layout.names), list[tuple[int, list[str]]](), []
        first, usual = self.signals[0], min(max(self.signals) + 1, self.layout.shortest)
        overlong = []
        for number, cells in batch:
            if len(cells) != width:
                if "".join(cells[width:]).strip():
                    overlong.append(abs(number))
                if len(cells) < usual:
                    raise Unreadable(
                        f"line {abs(number)} has {len(cells)} values where the table has {width}. Mend or remove it."
                    )
                cells = (cells + [""] * width)[:width]
            if cells[first].strip() or any(cells[k].strip() for k in self.signals):
                rows.append((number, cells))
                continue
            beside = [cells[k].strip() for k in self.sides]
            is_event = any(beside) and not (rows and beside == [rows[-1][1][k].strip() for k in self.sides])
            if self.untimed and not is_event:
                rows.append((number, cells))
            else:
                events.append((len(rows), beside))
        flat = [cells[k] for _, cells in rows for k in self.signals]
        try:
            if self.layout.decimal == "," and "." in "".join(flat):
                raise ValueError  # it may group thousands
            values = np.array([cell.replace(",", ".") for cell in flat] if self.layout.decimal == "," else flat, float)
        except ValueError:
            values = np.array([self._value(number, cells, k) for number, cells in rows for k in self.signals])
        sides = [[cells[k].strip() for _, cells in rows] for k in self.sides]
        return Block(values.reshape(len(rows), len(self.signals)), sides, events, cut, overlong)

    def _value(self, number: int, cells: list[str], column: int) -> float:
        try:
            return to_number(cells[column], self.layout.decimal)
        except ValueError:
            raise Unreadable(
                f"line {abs(number)}, column {column + 1}: {cells[column].strip()[:40]!r} is not a number like the "
                "others. Mend or remove that line."
            ) from None


def read_numbers(
    path: Path, channels: int, skip_lines: int = 0, skip_columns: int = 0, claimed: int | None = None
) -> tuple[int, Callable[[], Iterator[Array]], list[str]]:
    """For formats whose header says what the text holds."""
    layout = sniff(path, one_column=channels + skip_columns == 1, skip=skip_lines)
    if len(layout.names) != channels + skip_columns:
        raise Unreadable(f"{path.name} has {len(layout.names)} columns for {channels} channels. Export it again.")
    count, blocks, warnings = Columns(path, layout, range(skip_columns, skip_columns + channels)).scan()
    # In a file that is cut short, the last number may have lost digits.
    return count - (0 < count < (claimed or 0)), blocks, warnings


def read_rows(path: Path, channels: int, skip_lines: int, skip_columns: int) -> Array:
    """The same, for text with one row a channel."""
    check_memory(path, 8)
    lines = [line for line in decode(path.read_bytes()).split("\n")[skip_lines:] if line.strip()]
    rows = [np.array(line.replace(",", ".").split()[skip_columns:], float) for line in lines]
    if len(rows) != channels or len(set(map(len, rows))) != 1:
        raise Unreadable(f"{path.name} lacks a whole row for each of {channels} channels. Copy or export it again.")
    return np.array(rows)
