"""EGI Net Station: the .mff folder, and the "simple binary" .raw export."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from replay.readers.contents import Contents, Request, Unreadable
from replay.readers.through_mne.vendor import Vendor, open_raw, plainly, rescaled, with_splices

_VERTEX = ("VREF", "Vertex Reference")


def _open_mff(request: Request) -> Any:
    path = request.path
    if absent := [name for name in ("info.xml", "epochs.xml", "signal1.bin") if not (path / name).is_file()]:
        raise Unreadable(f"an EGI .mff is a folder with {absent[0]} in it. Copy the whole folder, and unpack it.")
    import mffpy.reader

    # At every read it prints a remark on a file that continuous recordings lack, which would land among our JSON.
    mffpy.reader.print = lambda *_: None
    return open_raw("egi", {path.stem + ".mff": path})


def _mend_mff(contents: Contents, raw: Any, path: Path) -> Contents:
    """mne marks a pause, but not epochs that abut. The vertex has a channel of zeros, which is no dead electrode."""
    contents = with_splices(contents, raw._raw_extras[0]["first_samps"][1:].tolist())
    vertex = [index for index, channel in enumerate(contents.declared) if channel.label in _VERTEX]
    if not vertex:
        return contents
    declared = list(contents.declared)
    if np.any(next(contents.read())[:, vertex]):  # it has been given another reference
        declared[vertex[0]] = structs.replace(declared[vertex[0]], label="Cz")
        return replace(contents, declared=declared)
    declared[vertex[0]] = structs.replace(declared[vertex[0]], kind="misc")
    return replace(contents, declared=declared, reference="Cz")


def _mend_raw(contents: Contents, raw: Any, path: Path) -> Contents:
    """Where the file holds the converter's counts, mne turns them into microvolts and calls those volts."""
    miscalled = [
        channel["cal"] != 1e-6 and bool(own.unit)
        for channel, own in zip(raw.info["chs"], contents.declared, strict=True)
    ]
    return rescaled(contents, np.where(miscalled, 1e-6, 1.0))


EGI_MFF = Vendor("EGI MFF", _open_mff, _mend_mff, needs="mffpy")
EGI_RAW = Vendor("EGI simple binary", plainly("egi"), _mend_raw)
