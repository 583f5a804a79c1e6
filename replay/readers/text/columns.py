"""What the columns of a text recording hold, going by their headings."""

import re
from dataclasses import dataclass

import numpy as np

from nodes.channels.labels import read_label
from nodes.channels.profiles import MAX_CHANNELS
from nodes.channels.resolve import Declared
from nodes.channels.units import microvolts
from replay.numerals import is_number
from replay.readers.contents import check_size
from replay.readers.text.layout import Layout
from replay.readers.text.time_column import time_unit, to_times
from replay.spreadsheet import from_text
from replay.tables import is_missing, key

_MARKERS = re.compile(r"(annotation|marker|event|trigger|stim|comment)s?(id|code|channel|\d*)")
_NO_SIGNAL = re.compile(r"index|sample(s|index|number|no)?|unnamed\d+|subject(id)?|epoch|event(date|duration)")


@dataclass(frozen=True)
class Meaning:
    format: str
    channels: dict[int, Declared]  # by column
    time: int | None = None
    markers: tuple[int, ...] = ()
    counter: int | None = None  # of packets
    rate: float | None = None
    notes: tuple[str, ...] = ()
    epoch: int | None = None  # the epochs' numbers, where no time column shows the breaks


def plain(layout: Layout, rate: float | None, unit: str) -> Meaning:
    """`rate` and `unit` are those stated above the table."""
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
            channels[column] = labelled(from_text(name), unit)
    notes = (f"Not taken as channels: {', '.join(left_out)}.",) if left_out else ()
    epoch = next((k for k, name in enumerate(layout.names) if key(name) == "epoch" and time is None), None)
    return Meaning("text", channels, time, tuple(markers), rate=rate, notes=notes, epoch=epoch)


def _climbs(cells: list[str], decimal: str) -> bool:
    """Evenly, or as a packet counter does, which starts again at 0."""
    values = to_times(cells, decimal)
    steps = np.diff(values)
    wraps = (steps < -100) & (values[1:] >= 0) & (values[1:] <= 1)
    return len(steps) > 2 and bool(np.all(wraps | (np.abs(steps - np.median(steps)) < 0.35 * np.median(steps))))


def labelled(name: str, usual_unit: str = "") -> Declared:
    own = _with_own_unit(name)
    return own if own.unit else Declared(own.label, unit=usual_unit)


def _with_own_unit(name: str) -> Declared:
    """A heading such as "Fp1 (uV)", "Fp1_mV" or "Fp1/uV". A unit is read whole: the V of "micro V" is no volt."""
    if bracketed := re.fullmatch(r"(.*?)[\s_]*[(\[]([^()\[\]]*[^\W\d][^()\[\]]*)[)\]]", name):
        label, unit = bracketed.groups()
        is_unit = microvolts(unit) or re.search(r"(?<![aA])V$|volt", unit)
        return Declared(label, unit=unit) if is_unit else Declared(name)
    for gap in re.finditer(r"\s+in\s+|[\s_/-]+", name[:200]):
        label, unit = name[: gap.start()], name[gap.end() :]
        if label and not re.search(r"\d", unit) and microvolts(unit):
            # A lone V may be the end of another unit, or stand for "vertical", or in Fp1-V for the vertex.
            is_channel = label[-1].isdigit() or read_label(label).electrode
            is_plain = len(unit) > 1 or (is_channel and not set(gap[0]) & set("-/"))
            return Declared(label, unit=unit) if is_plain else Declared(name)
    return Declared(name)
