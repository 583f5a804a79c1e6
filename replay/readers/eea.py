"""The Moscow State University archive's .eea files: one column of text, each channel's minute in turn."""

from pathlib import Path

import numpy as np

from nodes.channels.resolve import Declared
from nodes.hints import Hints
from replay.readers.contents import Contents, Unreadable, in_blocks
from replay.readers.encoding import decode

LABELS = ("F7", "F3", "F4", "F8", "T3", "C3", "Cz", "C4", "T4", "T5", "P3", "Pz", "P4", "T6", "O1", "O2")
RATE = 128.0
SAMPLES = 7680


def read(path: Path, hints: Hints) -> Contents:
    values = np.array(decode(path.read_bytes()).split(), float)
    if len(values) != len(LABELS) * SAMPLES:
        raise Unreadable(f"it holds {len(values):,} values, not {len(LABELS) * SAMPLES:,}. Copy it again.")
    data = values.reshape(len(LABELS), -1).T
    return Contents("EEA", [Declared(label, "eeg", "uV") for label in LABELS], RATE, len(data), in_blocks(data))
