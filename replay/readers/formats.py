"""Which format a recording is in, and which reader that takes."""

import importlib
import os
import re
from pathlib import Path
from typing import Any

from replay.paths import beside, ending
from replay.readers.bids.sidecars import bids_sidecars, with_sidecars
from replay.readers.companions import is_companion, is_folder_recording
from replay.readers.contents import Contents, Request, Unreadable
from replay.readers.edf.header import is_edf
from replay.readers.foreign import refuse_foreign
from replay.readers.through_mne.adapter import read_with
from replay.readers.through_mne.vendor import Vendor

# A reader is a `Vendor`, or a module with `read(request)`, and `sidecars(path)` if it reads other files too.
EDF, TEXT, XDF, MATLAB, NUMPY = "edf.reader", "text.reader", "xdf.reader", "matlab", "matrix"
_BY_ENDING = {
    **dict.fromkeys((".edf", ".bdf", ".rec"), EDF),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".asc", ".dat"), TEXT),
    **dict.fromkeys((".xdf", ".xdfz", ".xdf.gz"), XDF),
    **dict.fromkeys((".fif", ".fif.gz"), "fif"),
    ".cnt": "cnt",
    ".cdt": "curry",
    ".vhdr": "brainvision",
    ".set": "eeglab",
    ".eea": "eea",
    ".mat": MATLAB,
    ".npy": NUMPY,
    ".lay": "through_mne.persyst:PERSYST",
    ".mff": "through_mne.egi:EGI_MFF",
    ".gdf": "through_mne.gdf:GDF",
    ".data": "through_mne.others:NICOLET",
    ".nxe": "through_mne.others:EXIMIA",
    ".nedf": "through_mne.others:NEDF",
    ".ahdr": "through_mne.others:BRAINVISION_AHDR",
    ".mefd": "through_mne.intracranial:MEF",
    **dict.fromkeys((f".ns{k}" for k in range(1, 7)), "through_mne.intracranial:BLACKROCK"),
}
# Endings that several makers use, and how each one's files begin.
_BY_SIGNATURE = {
    ".eeg": (rb"EEG-[12]\d00|QI-403A|DAE-2100", "through_mne.nihon_kohden:NIHON_KOHDEN"),
    ".cnt": (rb"RIFF|RF64", "through_mne.ant:ANT"),
    ".raw": (rb"\0\0\0[\2-\7]", "through_mne.egi:EGI_RAW"),
    ".dat": (rb"BCI2000V=|HeaderLen=", "through_mne.bci2000:BCI2000"),
}


def reader_name(path: Path) -> str | None:
    """None if the file does not look like a recording."""
    kind = ending(path)
    if path.is_dir():
        return _BY_ENDING.get(kind, "through_mne.intracranial:NEURALYNX") if is_folder_recording(path) else None
    if kind in _BY_SIGNATURE and os.path.isfile(path) and os.access(path, os.R_OK):
        signature, name = _BY_SIGNATURE[kind]
        if re.match(signature, _head(path)):
            return name
    if kind == ".dat" and beside(path, path.stem + ".dap"):
        return "curry"
    return _BY_ENDING.get(kind)


def read_contents(request: Request) -> Contents:
    reader = _reader(request.path)
    if request.choice is not None and reader_name(request.path) not in (XDF, MATLAB):
        raise Unreadable(f"only XDF and MATLAB files have parts to choose. Leave out '#{request.choice}'.")
    contents = read_with(reader, request) if isinstance(reader, Vendor) else reader.read(request)
    return with_sidecars(request.path, contents)


def parts(path: Path) -> list[Path]:
    """All the files that reading `path` draws on."""
    sidecars = getattr(_reader(path), "sidecars", lambda path: ())(path)
    inside = sorted(file for file in path.rglob("[!.]*") if file.is_file()) if path.is_dir() else [path]
    return [*inside, *filter(None, sidecars), *bids_sidecars(path)]


def _reader(path: Path) -> Any:
    name = reader_name(path)
    if path.is_dir():
        if name is None:
            refuse_foreign(path, b"", is_claimed=False)
            raise Unreadable("it is a folder. Name one recording.")
    elif os.path.exists(path) and not path.is_file():
        raise Unreadable("it is not an ordinary file. Save the recording to a file first.")
    elif is_edf(head := _head(path)):
        name = EDF
    else:
        refuse_foreign(path, head, is_claimed=name is not None)
    if name is None and is_companion(path):
        raise Unreadable("it is one part of a recording whose main file is missing. Keep the files together.")
    if name is None:
        raise Unreadable("its format is not one that we read, which docs/files.md lists. Export it as EDF.")
    module, _, vendor = name.partition(":")
    reader = importlib.import_module(f"replay.readers.{module}")
    return getattr(reader, vendor) if vendor else reader


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(256)
