"""The columns beside the signal: times, markers, epochs and packet counts."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nodes.messages import Array, Mark
from replay.encoding import decode_escaped
from replay.readers.contents import HELD
from replay.readers.text.columns import Meaning
from replay.readers.text.delimited import Block
from replay.readers.text.time_column import to_times
from replay.spreadsheet import from_text
from replay.tables import is_missing
from replay.timeline import Stretch, time_of


class Sides:
    """Gathers them as the blocks go by."""

    def __init__(self, meaning: Meaning, decimal: str) -> None:
        self.meaning, self.decimal = meaning, decimal
        self.columns = [k for k in (meaning.time, meaning.counter, meaning.epoch, *meaning.markers) if k is not None]
        self._marks: list[tuple[int, str, float]] = []  # the row, the text, and a duration that is written with it
        self._rests: dict[int, int] = {}  # for a mark whose column went back to rest, the row at which it did
        self._latest: dict[int, int] = {}  # each column's mark in force
        self.lost = 0
        self.epoch_starts: list[int] = []  # of all but the first
        self._epoch = ""
        self._count = 0
        self._times: list[Array] = []
        self._held: dict[int, str] = {}

    def take(self, block: Block) -> None:
        sides = dict(zip(self.columns, block.sides, strict=True))
        if self.meaning.time is not None:
            self._times.append(to_times(sides[self.meaning.time], self.decimal))
        if self.meaning.counter is not None and len(block.values) > 1:
            counts = to_times(sides[self.meaning.counter], self.decimal)
            steps = np.diff(counts)  # it wraps at 200 or 256, and counts in twos with a Daisy board
            self.lost += int(np.sum(steps > max(1, np.median(steps))))
        for row, epoch in enumerate(() if self.meaning.epoch is None else sides[self.meaning.epoch]):
            if epoch and self._epoch and epoch != self._epoch:
                self.epoch_starts.append(self._count + row)
            self._epoch = epoch or self._epoch
        for column in self.meaning.markers:
            cells = [self._held.get(column, ""), *sides[column]]
            self._held[column] = cells[-1]
            for row, (before, cell) in enumerate(pairwise(cells)):
                if cell != before:
                    self._change(column, row, cell)
            for row, others in block.events:
                self._mark(row, others[self.columns.index(column)])
        self._count += len(block.values)

    def times(self) -> Array:
        return np.concatenate([np.empty(0), *self._times])

    def marks(self, stretches: Sequence[Stretch], rate: float, warnings: list[str]) -> list[Mark]:
        marks, texts = [], decode_escaped([text for _, text, _ in self._marks], warnings)
        for index, ((row, _, seconds), text) in enumerate(zip(self._marks, texts, strict=True)):
            start, rest = time_of(stretches, row, rate), self._rests.get(index, row)
            held = time_of(stretches, rest - 1, rate) + 1 / rate - start if rest - row > max(1, HELD * rate) else 0.0
            marks.append(Mark(start, text, seconds or held))
        return marks

    def _change(self, column: int, row: int, cell: str) -> None:
        earlier, count = self._latest.pop(column, None), len(self._marks)
        self._mark(row, cell)
        if len(self._marks) > count:
            self._latest[column] = count
        elif earlier is not None:
            self._rests[earlier] = self._count + row

    def _mark(self, row: int, cell: str) -> None:
        if is_missing(cell) or re.fullmatch(r"0+([.,]0*)?", cell):
            return
        for part in from_text(cell).split(" | "):
            lasting = re.fullmatch(r"(.*) \[(\d+(?:\.\d+)?) s\]", part)
            text = lasting[1] if lasting else re.sub(r"^(\d+)[.,]0+$", r"\1", part)
            self._marks.append((self._count + row, text, float(lasting[2]) if lasting else 0.0))
