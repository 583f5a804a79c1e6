"""GDF, BioSig's successor to EDF. mne tells each channel's rate and unit only in a private attribute."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from nodes.channels.resolve import Declared
from replay.readers.contents import SPLICE, Contents, Request, check_memory
from replay.readers.rates import eeg_rate
from replay.readers.through_mne.vendor import Vendor, open_raw, rescaled

_NEW_SEGMENT = str(0x7FFE)


def _open(request: Request) -> Any:
    """mne brings every channel up to the fastest one's rate, and rings at the edge of each block as it does so."""
    raw = open_raw("gdf", {request.path.stem + ".gdf": request.path})
    sizes = raw._raw_extras[0]["n_samps"].tolist()
    if len(set(sizes)) > 1:
        own, _ = eeg_rate([Declared(name) for name in raw.ch_names], sizes, request.hints)
        check_memory(request.path, 8)
        raw.load_data()
        if own < max(sizes):
            raw.resample(raw.info["sfreq"] * own / max(sizes), npad=0)
    return raw


def _mend(contents: Contents, raw: Any, path: Path) -> Contents:
    """mne takes a unit that it does not know for volts. Events are codes."""
    unknown = (raw._raw_extras[0]["units"] == 1) & np.array([bool(channel.unit) for channel in contents.declared])
    declared = [
        structs.replace(channel, unit="") if is_unknown else channel
        for channel, is_unknown in zip(contents.declared, unknown, strict=True)
    ]
    marks = [structs.replace(mark, text=SPLICE) if mark.text == _NEW_SEGMENT else mark for mark in contents.marks]
    return replace(rescaled(contents, np.where(unknown, 1e-6, 1.0)), declared=declared, marks=marks)


GDF = Vendor("GDF", _open, _mend)
