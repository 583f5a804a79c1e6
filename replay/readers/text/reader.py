"""CSV and other text: one row a sample, and one column a channel, a time or markers."""

import re
from dataclasses import replace

import numpy as np

from nodes.channels.profiles import MAX_CHANNELS
from nodes.channels.units import microvolts
from nodes.messages import Array, Mark
from replay.encoding import decode_escaped
from replay.numerals import is_number
from replay.readers.contents import SPLICE, Contents, Request, Unreadable, check_memory, check_size, in_blocks
from replay.readers.stamps import measured_rate, rate_warnings, stamped_stretches
from replay.readers.text import headsets
from replay.readers.text.columns import Meaning, labelled, plain
from replay.readers.text.delimited import Columns
from replay.readers.text.layout import Layout, sniff
from replay.readers.text.sides import Sides
from replay.readers.text.time_column import mended, seconds_in_unit, time_unit, unwound
from replay.timeline import Stretch, time_of

_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|srate|sfreq|fs)\W*(?:hz\W*)?(\d+(?:[.,]\d+)?)\s*(khz)?|\btime:(\d+)hz", re.I
)


def read(request: Request) -> Contents:
    layout = sniff(request.path)
    if not layout.headed and len(layout.names) > 256 and len(layout.rows) < len(layout.names):
        return _sideways(request, layout)
    stated = _stated_rate(layout)
    headset = headsets.openbci(layout, stated) or headsets.brainflow(layout) or headsets.muse(layout)
    meaning = headset or plain(layout, stated, _stated_unit(layout))
    check_size(len(meaning.channels), meaning.rate)
    sides = Sides(meaning, layout.decimal)
    columns = Columns(request.path, layout, list(meaning.channels), sides.columns, untimed=meaning.time is None)
    count, blocks, warnings = columns.scan(sides.take)
    times, restarts = unwound(sides.times())
    rate, seconds, notes = _timing(request, layout, meaning, times, warnings)
    stretches = [Stretch(0, count, 0.0)]
    if rate and seconds is not None:
        stretches = stamped_stretches(seconds, rate)
    if sides.lost:
        warnings.append(f"its sample counter skips {sides.lost:,} times, so the radio lost some samples.")
    marks = sides.marks(stretches, rate, warnings) if rate else []
    if rate and (restarts := restarts or sides.epoch_starts):
        marks += [Mark(time_of(stretches, row, rate), SPLICE) for row in restarts]
        notes.append(f"It holds {len(restarts) + 1} epochs, which are kept apart by gaps.")
    if not layout.encoding.startswith("utf") and (odd := [mark.text for mark in marks if not mark.text.isascii()]):
        warnings.append(f"its text is not UTF-8. Read as {layout.encoding}, it has {odd[0][:60]!r}.")
    declared = list(meaning.channels.values())
    contents = Contents(meaning.format, declared, rate, count, blocks, marks, stretches, seconds, notes, warnings)
    return replace(contents, reference=_stated(layout, "ref(?:erence)?(?: electrode| channel)?"))


def _stated(layout: Layout, name: str) -> str:
    """The value in a line such as "# Reference: Cz" above the table."""
    lines = (re.fullmatch(rf'[#%"\s]*{name} *[:=][\s,;]*(.*)', line[:200], re.I) for line in layout.preamble)
    return next((line[1].strip(' \t,;"') for line in lines if line), "")


def _stated_unit(layout: Layout) -> str:
    return unit if microvolts(unit := _stated(layout, "units?")) else ""


def _stated_rate(layout: Layout) -> float | None:
    match = _RATE.search("\n".join([*layout.preamble, layout.names[0]]))
    if match is None:
        return None
    digits = re.sub(r",(?=000$|024$|048$)", "", match[1] or match[3])  # 1,000 Hz, but 252,6 Hz
    return float(digits.replace(",", ".")) * (1000 if match[2] else 1)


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
    elif meaning.rate or is_muse:
        warnings += rate_warnings(measured, rate)
    else:  # a flag may be meant for other files, and 250 Hz is close to 256
        warnings += rate_warnings(measured, rate, tolerance=0.01)
    return rate or measured, times * unit, notes


def _sideways(request: Request, layout: Layout) -> Contents:
    """One row a channel, as MATLAB writes a matrix, perhaps with a label at the head of each."""
    check_memory(request.path, 8)
    layout = replace(layout, shortest=len(layout.names))
    has_labels = not is_number(layout.rows[0][0])
    labels, rows = [], []
    for block in Columns(request.path, layout, range(has_labels, len(layout.names)), [0]).blocks():
        labels += block.sides[0]
        rows.append(block.values)
        if block.overlong:
            raise Unreadable(
                f"it has one row a channel, but line {block.overlong[0]} is longer than the rest. Mend it."
            )
        if block.cut:
            raise Unreadable("it has one row a channel, and is cut short inside the last. Copy it again.")
        if len(labels) > MAX_CHANNELS:
            check_size(len(layout.names))
    data = np.concatenate(rows).T
    warnings, unit = list[str](), _stated_unit(layout)
    declared = [labelled(label if has_labels else "", unit) for label in decode_escaped(labels, warnings)]
    notes = [f"Its {len(labels)} rows are taken as the channels."]
    return Contents("text", declared, _stated_rate(layout), len(data), in_blocks(data), notes=notes, warnings=warnings)
