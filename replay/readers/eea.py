"""The Moscow State University archive's .eea files: one column of text, each channel's minute in turn."""

from pathlib import Path

import numpy as np

from nodes.channels.resolve import Declared
from nodes.messages import Array
from replay.readers.contents import Contents, Request, Unreadable, in_blocks
from replay.readers.headers import header_text
from replay.readers.text.delimited import read_numbers

LABELS = ("F7", "F3", "F4", "F8", "T3", "C3", "Cz", "C4", "T4", "T5", "P3", "Pz", "P4", "T6", "O1", "O2")
RATE = 128.0
SAMPLES = 7680


def read(request: Request) -> Contents:
    values, given = _values(request.path), request.hints.channels
    count = len(given) if given and request.rate else len(LABELS)
    # Nothing marks where a channel ends, so in a file of another length each would begin in the wrong place.
    if len(values) != len(LABELS) * SAMPLES and not (given and request.rate and len(values) % count == 0):
        raise Unreadable(
            f"it holds {len(values):,} values, where an .eea file has {SAMPLES:,} for each of {len(LABELS)} channels. "
            "If it is cut short, copy it again; if it has another layout, pass --channels and --rate."
        )
    data = values.reshape(count, -1).T
    declared = [Declared(label, "eeg", "uV") for label in (LABELS if count == len(LABELS) else [""] * count)]
    note = "An .eea file has no header: its labels, rate and unit are those that the archive publishes."
    rate, warnings = request.rate or RATE, []
    if rate != RATE and data.shape == (SAMPLES, len(LABELS)):
        warnings.append(f"the archive's files are at {RATE:g} Hz, but {rate:g} Hz is used, as given.")
    return Contents("EEA", declared, rate, len(data), in_blocks(data), notes=[note], warnings=warnings)


def _values(path: Path) -> Array:
    try:
        return np.array(header_text(path).replace(",\n", "\n").rstrip().split("\n"), float)
    except ValueError:
        _, blocks, _ = read_numbers(path, 1)
        return np.concatenate(list(blocks())).ravel()
