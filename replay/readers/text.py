"""CSV and other text: one row a sample, and one column a channel, a time or markers."""

import re
from itertools import pairwise

import numpy as np

from nodes.channels.profiles import MAX_CHANNELS
from nodes.channels.resolve import Declared
from nodes.channels.units import microvolts
from nodes.messages import Array, Mark
from replay.readers import headsets
from replay.readers.contents import Contents, Request, Unreadable, check_memory, check_size, in_blocks
from replay.readers.delimited import Block, Columns
from replay.readers.headsets import Meaning
from replay.readers.layout import Layout, is_number, sniff
from replay.readers.stamps import stamped_stretches
from replay.readers.time_column import measured_rate, mended, seconds_in_unit, time_unit, to_times
from replay.spreadsheet import from_text
from replay.tables import is_missing, key
from replay.timeline import Stretch, time_of

_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|srate|sfreq|fs)\W*(?:hz\W*)?(\d+(?:[.,]\d+)?)\s*(khz)?|\btime:(\d+)hz", re.I
)
_MARKERS = re.compile(r"(annotation|marker|event|trigger|stim|comment)s?(id|code|channel|\d*)")
_NO_SIGNAL = re.compile(r"index|sample(s|index|number|no)?|unnamed\d+|subject(id)?|epoch|event(date|duration)")


def read(request: Request) -> Contents:
    layout = sniff(request.path)
    if not layout.headed and len(layout.names) > 256 and len(layout.rows) < len(layout.names):
        return _sideways(request, layout)
    stated = _stated_rate(layout)
    meaning = (
        headsets.openbci(layout, stated)
        or headsets.brainflow(layout)
        or headsets.muse(layout)
        or _plain(layout, stated)
    )
    check_size(len(meaning.channels), meaning.rate)
    sides = _Sides(meaning, layout.decimal)
    count, blocks, warnings = Columns(request.path, layout, list(meaning.channels), sides.columns).scan(sides.take)
    rate, seconds, notes = _timing(request, layout, meaning, sides.times(), warnings)
    stretches = [Stretch(0, count, 0.0)]
    if rate and seconds is not None:
        stretches = stamped_stretches(seconds, rate)
    if sides.lost:
        warnings.append(f"its sample counter skips {sides.lost:,} times, so the radio lost some samples.")
    marks = [Mark(time_of(stretches, row, rate), text, length) for row, text, length in sides.marks] if rate else []
    declared = list(meaning.channels.values())
    return Contents(meaning.format, declared, rate, count, blocks, marks, stretches, seconds, notes, warnings)


def _stated_rate(layout: Layout) -> float | None:
    match = _RATE.search("\n".join([*layout.preamble, layout.names[0]]))
    if match is None:
        return None
    digits = re.sub(r",(?=000$|024$|048$)", "", match[1] or match[3])  # 1,000 Hz, but 252,6 Hz
    return float(digits.replace(",", ".")) * (1000 if match[2] else 1)


def _plain(layout: Layout, rate: float | None) -> Meaning:
    channels, markers, left_out, time = {}, [], [], None
    if len(layout.names) > 2 * MAX_CHANNELS:  # too many even if some are times and markers
        check_size(len(layout.names))
    for column, name in enumerate(layout.names):
        cells = [row[column] for row in layout.rows if column < len(row) and not is_missing(row[column])]
        if time_unit(name) is not None:
            time = column if time is None else time
        elif _MARKERS.fullmatch(key(name)):
            if len(cells) == len(layout.rows) and all(map(is_number, cells)) and key(name) != "annotation":
                channels[column] = Declared(name, "trigger")
            if column not in channels or not (to_times(cells, layout.decimal) % 1).any():  # codes, not a waveform
                markers.append(column)
        elif _NO_SIGNAL.fullmatch(key(name)) or 10 * sum(map(is_number, cells)) < len(cells) or not (name or cells):
            left_out.append(name or f"column {column + 1}")
        elif column == 0 and not name and len(layout.names) > 1 and _climbs(cells, layout.decimal):
            left_out.append("column 1, which counts samples or time")
        else:
            channels[column] = _declared(from_text(name))
    notes = (f"Not taken as channels: {', '.join(left_out)}.",) if left_out else ()
    return Meaning("text", channels, time, tuple(markers), rate=rate, notes=notes)


def _climbs(cells: list[str], decimal: str) -> bool:
    steps = np.diff(to_times(cells, decimal))
    return len(steps) > 2 and bool(np.all(np.abs(steps - np.median(steps)) < 0.35 * np.median(steps)))


def _declared(name: str) -> Declared:
    match = re.fullmatch(r"(.*?)[\s_]*[(\[_ ]([^\d()\[\]_ ]+)[)\]]?", name)
    return Declared(match[1], unit=match[2]) if match and microvolts(match[2]) else Declared(name)


def _timing(
    request: Request, layout: Layout, meaning: Meaning, times: Array, warnings: list[str]
) -> tuple[float | None, Array | None, list[str]]:
    """The rate, the timestamps in seconds if they are of use, and notes."""
    rate, notes = meaning.rate or request.rate, list(meaning.notes)
    if meaning.time is None:
        return rate, None, notes
    name, times = layout.names[meaning.time], mended(times)
    dated = ":" in layout.rows[-1][meaning.time] if meaning.time < len(layout.rows[-1]) else False
    is_muse = meaning.format == "Muse"
    unit = 1.0 if dated else time_unit(name) or seconds_in_unit(times, None) or seconds_in_unit(times, rate)
    measured = measured_rate(times * unit) if unit else None
    if is_muse:
        rate = rate or headsets.muse_rate(measured)
    if unit is None or measured is None:
        if len(times) > 1 and not np.array_equal(np.diff(times), np.ones(len(times) - 1)):
            warnings.append(
                f"its time column {name!r} is incomplete, coarse or in an unknown unit, so gaps are unknown."
            )
        return rate, None, notes
    if rate is None:
        notes.append(f"The rate is worked out from the column {name!r}.")
    elif abs(measured / rate - 1) > 0.03:
        warnings.append(f"its timestamps show {measured:.4g} samples a second, not {rate:g}.")
    return rate or measured, times * unit, notes


class _Sides:
    """Gathers the columns of times, markers and packet counts as the blocks go by."""

    def __init__(self, meaning: Meaning, decimal: str) -> None:
        self.meaning, self.decimal = meaning, decimal
        self.columns = [k for k in (meaning.time, meaning.counter, *meaning.markers) if k is not None]
        self.marks: list[tuple[int, str, float]] = []
        self.lost = 0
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
        for column in self.meaning.markers:
            cells = [self._held.get(column, ""), *sides[column]]
            self._held[column] = cells[-1]
            for row, (before, cell) in enumerate(pairwise(cells)):
                if cell and cell != before:
                    self._mark(row, cell)
            for row, others in block.events:
                self._mark(row, others[self.columns.index(column)])
        self._count += len(block.values)

    def times(self) -> Array:
        return np.concatenate([np.empty(0), *self._times])

    def _mark(self, row: int, cell: str) -> None:
        if is_missing(cell) or re.fullmatch(r"0+([.,]0*)?", cell):
            return
        for part in from_text(cell).split(" | "):
            lasting = re.fullmatch(r"(.*) \[(\d+(?:\.\d+)?) s\]", part)
            text = lasting[1] if lasting else re.sub(r"^(\d+)[.,]0+$", r"\1", part)
            self.marks.append((self._count + row, text, float(lasting[2]) if lasting else 0.0))


def _sideways(request: Request, layout: Layout) -> Contents:
    """One row a channel, as MATLAB writes a matrix, perhaps with a label at the head of each."""
    check_memory(request.path, 8)
    labelled = not is_number(layout.rows[0][0])
    labels, rows = [], []
    for block in Columns(request.path, layout, range(labelled, len(layout.names)), [0]).blocks():
        labels += block.sides[0]
        rows.append(block.values)
        if block.cut:
            raise Unreadable("it has one row a channel, and is cut short inside the last. Copy it again.")
        if len(labels) > MAX_CHANNELS:
            check_size(len(layout.names))
    data = np.concatenate(rows).T
    declared = [_declared(label if labelled else "") for label in labels]
    notes = [f"Its {len(labels)} rows are taken as the channels."]
    return Contents("text", declared, _stated_rate(layout), len(data), in_blocks(data), notes=notes)
