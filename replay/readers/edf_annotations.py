"""The time-stamped annotation lists of EDF+, which also say when each record begins."""

import re
from pathlib import Path

import numpy as np

from nodes.messages import Array, Mark
from replay.readers.edf_header import Header, text

_NUMBER = rb"(?:\d{1,15}(?:\.\d*)?|\.\d+)(?:[eE]-\d+)?"
_LIST = re.compile(rb"([+-]" + _NUMBER + rb")(?:\x15(" + _NUMBER + rb")?)?\x14([^\0]*)")


def read_annotations(path: Path, header: Header, records: int) -> tuple[Array, list[Mark]]:
    """Each record's onset (NaN where it has none) and the annotations, in seconds since the header's start time."""
    onsets, marks = np.full(records, np.nan), []
    signals = [signal for signal in header.signals if signal.is_annotations]
    record_bytes = header.record_bytes
    with path.open("rb", buffering=0) as file:
        for signal in signals:
            for record in range(records):
                file.seek(header.size + record * record_bytes + signal.first * header.width)
                lists = _LIST.findall(file.read(signal.samples * header.width))
                if signal is signals[0] and lists and lists[0][2][:1] in (b"", b"\x14"):
                    onsets[record] = float(lists[0][0])
                for onset, seconds, texts in lists:
                    words = (text(part) for part in texts.split(b"\x14"))
                    marks += [Mark(float(onset), word, float(seconds or 0)) for word in words if word]
    return onsets, marks
