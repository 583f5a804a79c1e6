"""The formats that need little beyond mne's own reading."""

from pathlib import Path
from typing import Any

import numpy as np

from replay.paths import beside
from replay.readers import brainvision
from replay.readers.contents import Contents, Request, Unreadable, check_memory
from replay.readers.through_mne.vendor import Vendor, open_raw, plainly, rescaled, tidied


def _nicolet_sidecars(path: Path) -> tuple[Path | None]:
    return (beside(path, path.stem + ".head"),)


def _open_nicolet(request: Request) -> Any:
    path, (head,) = request.path, _nicolet_sidecars(request.path)
    if head is None:
        raise Unreadable(f"if it is Nicolet's, its header, {path.stem}.head, is missing. Keep the files together.")
    return open_raw("nicolet", {path.stem + ".data": path, path.stem + ".head": tidied(head)}, ch_type="eeg")


def _open_nedf(request: Request) -> Any:
    """mne can read only ranges that begin at a multiple of five samples."""
    check_memory(request.path, 8)
    return open_raw("nedf", {request.path.name: request.path}, preload=True)


def _mend_eximia(contents: Contents, raw: Any, path: Path) -> Contents:
    """mne gives microvolts, and calls them volts."""
    return rescaled(contents, np.array([1e-6 if channel.unit else 1.0 for channel in contents.declared]))


NICOLET = Vendor("Nicolet", _open_nicolet, sidecars=_nicolet_sidecars)
EXIMIA = Vendor("Nexstim eXimia", plainly("eximia"), _mend_eximia)
NEDF = Vendor("Neuroelectrics NEDF", _open_nedf, needs="defusedxml")
BRAINVISION_AHDR = Vendor("BrainVision", plainly("brainvision"), sidecars=brainvision.sidecars)
