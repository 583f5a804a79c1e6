"""An `mne.io.Raw`: one that the user passes, or one that mne reads for us."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from nodes.channels.resolve import Declared
from nodes.errors import BadInput
from nodes.messages import Array, Mark
from replay.readers.contents import SPLICE, Contents, check_size, in_blocks, spans
from replay.readers.splices import biosemi_resumptions

_VOLTS = 107  # FIFF_UNIT_V
_BLOCKS_AT_ONCE = 8  # some of mne's readers go through the whole header at each call
_KINDS = {"eeg": "eeg", "eog": "eog", "ecg": "ecg", "emg": "emg", "stim": "trigger"}


def from_raw(raw: Any, format: str = "mne Raw") -> Contents:
    if not hasattr(raw, "n_times") or not hasattr(raw, "info"):
        raise BadInput(f"A recording is a path or an mne.io.Raw, not a {type(raw).__name__}. Pass one of those.")
    count, rate = int(raw.n_times), float(raw.info["sfreq"])
    check_size(len(raw.ch_names), rate, count)
    declared = []
    for channel, mne_kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        kind = _KINDS.get(mne_kind, "misc")
        volts = channel["unit"] == _VOLTS and kind != "trigger"
        declared.append(Declared(_unescaped(channel["ch_name"]), kind, "V" if volts else ""))

    marks = [
        Mark(float(note["onset"] - raw.first_time), _unescaped(note["description"]), float(note["duration"]))
        for note in raw.annotations
    ]
    marks += [Mark(sample / rate, SPLICE) for sample in _resumptions(raw)]
    # mne's reader of Nihon Kohden files goes wrong in a range that spans a join.
    joins = {math.ceil(mark.t * rate - 0.25) for mark in marks if mark.text == "BAD boundary"}
    edges = sorted({0, count} | {join for join in joins if 0 < join < count})

    def blocks() -> Iterator[Array]:
        for begin, end in pairwise(edges):
            for first, last in spans(end - begin, math.ceil(len(declared) / _BLOCKS_AT_ONCE)):
                yield from in_blocks(raw.get_data(start=begin + first, stop=begin + last, verbose="error").T)()

    bad = ", ".join(raw.info["bads"])
    notes = [f"It marks {bad} as bad. We read them like the rest."] if bad else []
    return Contents(format, declared, rate, count, blocks, marks, notes=notes)


def _resumptions(raw: Any) -> list[int]:
    if "Status" not in raw.ch_names:
        return []
    status = np.nan_to_num(raw.get_data([raw.ch_names.index("Status")], verbose="error")[0])
    return (
        biosemi_resumptions([status.astype(np.int64)], raw.duration) if np.array_equal(status, np.round(status)) else []
    )


def _unescaped(text: str) -> str:
    """FIF's text is Latin-1. mne writes other letters as &#1046; and does not turn them back."""
    return re.sub(r"&#(\d{3,6});", lambda match: chr(int(match[1])), str(text))
