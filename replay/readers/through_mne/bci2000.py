"""BCI2000's .dat. mne gives its bare counts as volts, and numbers the channels."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from nodes.channels.resolve import Declared
from nodes.channels.units import microvolts
from replay.readers.contents import Contents, Request, check_memory
from replay.readers.through_mne.vendor import Vendor, open_raw, rescaled


def _open(request: Request) -> Any:
    check_memory(request.path, 8)
    return open_raw("bci2k", {request.path.name: request.path}, preload=True)


def _mend(contents: Contents, raw: Any, path: Path) -> Contents:
    with path.open("rb") as file:
        header = file.read(1 << 20).decode("latin-1")
    count = sum(channel.kind == "eeg" for channel in contents.declared)

    def listed(name: str, default: str) -> list[str]:
        """A list's length, then its values."""
        line = re.search(rf"\s{name}= *(\d+) +(.*)", header)
        values = line[2].split()[: min(count, int(line[1]))] if line else []
        return values if len(values) == count else [default] * count

    gains = [microvolts(gain.replace("muV", "uV").lstrip("-")) for gain in listed("SourceChGain", "")]
    signs = [-1 if gain.startswith("-") else 1 for gain in listed("SourceChGain", "")]
    offsets = [0.0 if offset == "auto" else float(offset) for offset in listed("SourceChOffset", "0")]
    names, others = map(unquote, listed("ChannelNames", "")), contents.declared[count:]
    declared = [Declared(name, unit="uV" if gain else "") for name, gain in zip(names, gains, strict=True)]
    scales = [1e-6 * sign * (gain or 1) for sign, gain in zip(signs, gains, strict=True)]
    contents = rescaled(contents, np.array(scales + [1] * len(others)), 1e6 * np.array(offsets + [0] * len(others)))
    return replace(contents, declared=[*declared, *others])


BCI2000 = Vendor("BCI2000", _open, _mend)
