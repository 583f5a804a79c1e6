"""The time-stamped annotation lists of EDF+, which also say when each record begins.

A list is `+onset[\\x15duration]\\x14text\\x14…\\0`. Vendors leave out the sign or the NUL, and write decimal commas.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nodes.messages import Array, Mark
from replay.encoding import decode_all
from replay.readers.edf.header import Header
from replay.readers.edf.samples import read_bytes

_NUMBER = rb"(?:\d{1,15}(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d\d?)?"
_TIME = re.compile(
    rb"\s*(?P<sign>[-+]*) *(?P<onset>%b) *(?:\x15 *(?:\+?(?P<seconds>%b)|[^\x14]*) *)?" % (_NUMBER, _NUMBER)
)
_SIGNED = re.compile(rb"[-+]%b[\x14\x15]" % _NUMBER)


def read_annotations(
    path: Path, header: Header, records: int, warnings: list[str]
) -> tuple[Array, list[tuple[int, Mark]]]:
    """Each record's onset (NaN where it has none), and each annotation with its record. Times are the file's."""
    onsets, found, damaged = np.full(records, np.nan), [], []
    signals = [signal for signal in header.signals if signal.is_annotations]
    for signal in signals:
        for record, data in enumerate(read_bytes(path, header, signal, records)):
            for place, (time, texts) in enumerate(_lists(data)):
                if time is None:
                    damaged.append(record)
                    continue
                onset = _number(time["onset"]) * (-1 if b"-" in time["sign"] else 1)
                if signal is signals[0] and not place and not (texts and texts[0]):
                    onsets[record] = onset
                found += [(record, onset, text, _number(time["seconds"] or b"0")) for text in texts if text.strip()]
    if damaged:
        warnings.append(
            f"{len(damaged)} of its annotations have no readable time, and are left out. "
            f"The first is in record {damaged[0] + 1}."
        )
    words = decode_all([text for _, _, text, _ in found], warnings)
    return onsets, [
        (record, Mark(onset, word.strip(), seconds))
        for (record, onset, _, seconds), word in zip(found, words, strict=True)
    ]


def _lists(data: bytes) -> Iterator[tuple[re.Match[bytes] | None, list[bytes]]]:
    """Each list's time, or None if that cannot be read, and its texts."""
    for chunk in filter(None, data.rstrip(b"\0 ").split(b"\0")):
        head, *parts = chunk.split(b"\x14")
        if not (time := _TIME.fullmatch(head)) and (inside := _SIGNED.search(chunk)):  # after stray bytes
            head, *parts = chunk[inside.start() :].split(b"\x14")
            time = _TIME.fullmatch(head)
        if not parts or not (time or any(parts)):
            continue
        texts: list[bytes] = []
        for index, part in enumerate(parts):
            # With no NUL between two lists, the second's time stands among the first's texts.
            following = _TIME.fullmatch(part) if texts and any(parts[index + 1 : index + 2]) else None
            if following and following["sign"]:
                yield time, texts
                time, texts = following, []
            else:
                texts.append(part)
        yield time, texts


def _number(digits: bytes) -> float:
    return float(digits.replace(b",", b"."))
