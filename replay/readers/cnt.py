"""Neuroscan SCAN's continuous files: a 900-byte header, 75 bytes a channel, the samples, then an event table.

No field says whether samples take 16 or 32 bits, and mne gives up where the header's count does not settle it.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from nodes.channels.resolve import Declared
from nodes.messages import Array, Mark
from replay.encoding import decode_all
from replay.readers.binary import by_sample
from replay.readers.contents import SPLICE, Contents, Request, Unreadable, check_size, cut_short

_SETUP = struct.Struct("<12xII350xH4xH486xi18xI4xi2x")
_ELECTRODE = np.dtype(
    {
        "names": ["label", "baseline", "sensitivity", "calibration"],
        "formats": ["S10", "<i2", "<f4", "<f4"],
        "offsets": [0, 47, 59, 71],
        "itemsize": 75,
    }
)
_BREAKS = (0xB, 0xE)  # an event's upper four bits after a DC reset and after a pause
_REJECT, _ACCEPT = 0xC, 0xD


def read(request: Request) -> Contents:
    path, size = request.path, request.path.stat().st_size
    with path.open("rb") as file:
        setup = file.read(_SETUP.size)
        footer, high, channels, rate, claimed, table, run_bytes = _SETUP.unpack(setup.ljust(_SETUP.size, b"\0"))
        start = _SETUP.size + 75 * channels
        # Other programs leave the version blank, but then the event table is still where the header says.
        if len(setup) < _SETUP.size or not (setup.startswith(b"Version") or start < table <= size):
            raise Unreadable("it does not begin with a Neuroscan header. Copy it again, or export it as EDF.")
        check_size(channels, rate, claimed)
        if size <= start:
            raise Unreadable("it is cut short before its first sample. Copy it again.")
        electrodes = np.fromfile(file, _ELECTRODE, channels)
        table += high << 32 if size >> 32 else 0
        closed = start < table <= size
        data_bytes = (table if closed else size) - start
        width = _width(file, start, channels, data_bytes, claimed if closed else 0, footer, run_bytes)
        run = max(1, run_bytes // width)  # older amplifiers store each channel a run of samples at a time
        if run * channels > 1 << 24:
            raise Unreadable("its header is damaged: it claims huge blocks of samples. Export it again.")
        held = data_bytes // (width * channels * run) * run
        count = min(held, claimed) if claimed > 0 else held
        marks = _events(file, table, start, width * channels, rate) if closed else []

    warnings: list[str] = []
    if held < claimed:
        warnings.append(cut_short(held / rate, claimed / rate))
    elif not closed or marks is None:
        warnings.append(f"it is cut short or was not closed, so its events are lost. Reading {count / rate:g} s.")
    elif held >= count + run + rate:
        warnings.append(f"its header counts {count / rate:g} s, so the {(held - count) / rate:g} s after are left out.")
    with np.errstate(invalid="ignore"):
        gains = electrodes["sensitivity"].astype(float) * electrodes["calibration"] / 204.8
    known = np.isfinite(gains) & (gains != 0)

    def blocks() -> Iterator[Array]:
        left = count
        for runs in by_sample(path, f"<i{width}", channels * run, -(-count // run), start):
            block = runs.reshape(-1, channels, run).transpose(0, 2, 1).reshape(-1, channels)[:left]
            left -= len(block)
            yield (block - electrodes["baseline"].astype(float)) * np.where(known, gains, 1)

    labels = decode_all([label.partition(b"\0")[0].strip() for label in electrodes["label"]], warnings)
    declared = [Declared(label, unit="uV" if ok else "") for label, ok in zip(labels, known, strict=True)]
    return Contents(
        f"Neuroscan CNT, {8 * width}-bit", declared, float(rate), count, blocks, marks or (), warnings=warnings
    )


def _width(
    file: BinaryIO, start: int, channels: int, data_bytes: int, claimed: int, footer: int, run_bytes: int
) -> int:
    """Bytes a sample: from the header's count if it fits exactly, else from the samples and the footer's flag."""
    for width in (2, 4):
        if data_bytes == claimed * channels * width:
            return width
    file.seek(start)
    data = file.read(min(data_bytes, 4 * channels * 2000))
    shown = _shown_width(data, 1 if run_bytes > 4 else channels)
    file.seek(footer + 52)
    flagged = {b"\0": 2, b"\1": 4}.get(file.read(1)) if footer >= start + data_bytes else None
    # With few channels, one dead electrode can make 16-bit samples look like 32-bit ones.
    if found := (shown or flagged) if channels >= 8 else (flagged or shown):
        return found
    raise Unreadable("neither its header nor its samples say whether it is 16-bit or 32-bit. Export it as EDF.")


def _shown_width(data: bytes, channels: int) -> int | None:
    """In 32-bit samples the upper half moves only by carries; in 16-bit ones it is another channel, as lively."""
    rows = len(data) // (4 * channels)
    if rows < 20:
        return None
    values = np.frombuffer(data, "<i4", rows * channels).reshape(rows, channels)
    halves = np.abs(np.diff(values.view("<i2"), axis=0).astype(float)).mean(axis=0)
    low, high = halves[::2], halves[1::2]
    smooth = (np.abs(np.diff(values.astype(float), axis=0)) < 1 << 15).mean(axis=0) > 0.99
    votes = (smooth | (high < low / 200))[low + high > 0]
    if not len(votes) or 0.4 < votes.mean() < 0.9:
        return None
    return 4 if votes.mean() > 0.5 else 2


def _events(file: BinaryIO, table: int, start: int, frame: int, rate: int) -> list[Mark] | None:
    """None if the table is damaged."""
    file.seek(table)
    if len(head := file.read(9)) < 9 or head[0] not in (1, 2, 3):
        return None
    kind, length, _ = struct.unpack("<BIi", head)
    event = struct.Struct("<HBBI" if kind == 1 else "<HBBI11x")
    if length > 1 << 26 or len(data := file.read(length)) < length or length % event.size:
        return None
    marks, rejected = [], None
    for stimulus, keyboard, flags, offset in event.iter_unpack(data):
        t = max(0, offset if kind == 3 else (offset - start) // frame) / rate
        if flags >> 4 in _BREAKS:
            marks.append(Mark(t, SPLICE))
        elif flags >> 4 == _REJECT:
            rejected = t
        elif flags >> 4 == _ACCEPT and rejected is not None:
            marks.append(Mark(rejected, "BAD_block", max(0, t - rejected)))
            rejected = None
        elif stimulus or keyboard or flags & 0xF:
            name = f"keypad {flags & 0xF}" if flags & 0xF else f"keyboard {keyboard}" if keyboard else str(stimulus)
            marks.append(Mark(t, name))
    return marks
