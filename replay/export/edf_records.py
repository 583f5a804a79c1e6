"""How an EDF+ export is cut into data records, and which annotations each holds."""

import logging
import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from nodes.errors import BadInput
from nodes.messages import Mark

log = logging.getLogger(__name__)

MAX_RECORD_BYTES = 61440  # the format's limit, annotations included


class Records(NamedTuple):
    samples: int  # of each channel, in one record
    seconds: Decimal
    annotations: list[bytes]  # one a record
    room: int  # bytes that each record keeps for them


def lay_out(rate: float, count: int, channels: int, marks: list[Mark]) -> Records:
    most = MAX_RECORD_BYTES // (2 * channels)
    while most > 0:
        samples, seconds = _record_size(rate, count, most)
        records = -(-count // samples)
        padding = records * samples - count
        padded = [Mark(count / rate, "BAD_ACQ_SKIP", padding / rate)] * bool(padding)  # mne's name for it
        lists = _annotation_lists(sorted(marks + padded, key=lambda mark: mark.t), records, seconds)
        room = (max(map(len, lists)) + 2) // 2 * 2
        if 2 * channels * samples + room <= MAX_RECORD_BYTES:
            if not math.isclose(stated := samples / float(seconds), rate, rel_tol=1e-6):
                log.warning("EDF's header can state the rate only as %.7g Hz, not %.7g. FIF is exact.", stated, rate)
            return Records(samples, seconds, lists, room)
        # Shorter records leave more room, and share out the annotations more thinly.
        most = min(samples - 1, max(samples // 2, (MAX_RECORD_BYTES - room) // (2 * channels)))
    raise BadInput(f"The annotations do not fit in EDF's records of {MAX_RECORD_BYTES:,} bytes. Export FIF or CSV.")


def _record_size(rate: float, count: int, most: int) -> tuple[int, Decimal]:
    """Samples, `most` at most, and seconds. The seconds have eight characters, so few sizes give the rate exactly.

    Of those, one that divides `count` needs no padding, and one near a second suits other programs best.
    """
    longest = min(most, max(1, math.floor(9.9 * rate) - 1))
    sizes = np.arange(math.ceil(min(rate, longest) / 10), longest + 1)
    seconds = np.round(sizes / rate, 6 if rate > 1 else 2)
    error = np.abs(sizes / seconds / rate - 1)
    best = np.lexsort((np.abs(np.log(seconds)), count % sizes != 0, np.where(error < 1e-12, 0, error)))[0]
    return int(sizes[best]), Decimal(f"{seconds[best]:.6f}".rstrip("0").rstrip("."))


def _annotation_lists(marks: list[Mark], records: int, seconds: Decimal) -> list[bytes]:
    """Each record's onset, then annotations. They may stand in any record, so they are shared out evenly."""
    lists = [f"+{record * seconds:f}\x14\x14\0".encode() for record in range(records)]
    for index, mark in enumerate(marks):
        onset, length = (np.format_float_positional(value, 7, trim="-") for value in (mark.t, mark.seconds))
        text = "".join(letter if letter >= " " else " " for letter in mark.text)
        lists[index * records // len(marks)] += f"+{onset}\x15{length}\x14{text}\x14\0".encode(errors="replace")
    return lists
