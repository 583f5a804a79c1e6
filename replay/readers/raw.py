"""An `mne.io.Raw`: one that the user passes, or one that mne reads for us."""

import re
from collections.abc import Iterator
from typing import Any

from nodes.channels.resolve import Declared
from nodes.errors import BadInput
from nodes.messages import Array, Mark
from replay.readers.contents import Contents, check_size, spans

_VOLTS = 107  # FIFF_UNIT_V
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

    def blocks() -> Iterator[Array]:
        for first, last in spans(count, len(declared)):
            yield raw.get_data(start=first, stop=last, verbose="error").T

    marks = [
        Mark(float(note["onset"] - raw.first_time), _unescaped(note["description"]), float(note["duration"]))
        for note in raw.annotations
    ]
    bad = ", ".join(raw.info["bads"])
    notes = [f"It marks {bad} as bad. We read them like the rest."] if bad else []
    return Contents(format, declared, rate, count, blocks, marks, notes=notes)


def _unescaped(text: str) -> str:
    """FIF's text is Latin-1. mne writes other letters as &#1046; and does not turn them back."""
    return re.sub(r"&#(\d{3,6});", lambda match: chr(int(match[1])), str(text))
