"""Which reader a file takes, and which other files belong to it.

A reader is a module with `read(request) -> Contents`, and `sidecars(path)` if it reads other files too.
"""

import importlib
import os
from pathlib import Path
from types import ModuleType

from replay.paths import beside
from replay.readers import bids
from replay.readers.contents import Contents, Request, Unreadable
from replay.readers.edf_header import is_edf

READERS = {
    **dict.fromkeys((".edf", ".bdf", ".rec"), "edf"),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".asc", ".dat"), "text"),
    **dict.fromkeys((".xdf", ".xdfz", ".xdf.gz"), "xdf"),
    **dict.fromkeys((".fif", ".fif.gz"), "fif"),
    ".cnt": "cnt",
    ".cdt": "curry",
    ".vhdr": "brainvision",
    ".set": "eeglab",
    ".eea": "eea",
    ".mat": "matlab",
    ".npy": "arrays",
}
# The endings of files that belong to another, and the endings that the other may have.
_OWNERS = {
    **dict.fromkeys((".eeg", ".vmrk", ".seg", ".dat"), (".vhdr",)),
    **dict.fromkeys((".dpa", ".dpo", ".dap", ".rs3", ".cef", ".ceo"), ("", ".dat", ".cdt")),
    ".fdt": (".set",),
}


def ending(path: Path) -> str:
    return (path.with_suffix("").suffix + ".gz" if path.suffix.lower() == ".gz" else path.suffix).lower()


def main_file(path: Path) -> Path:
    """People point at any of a recording's files."""
    return beside(path, *(path.stem + other for other in _OWNERS.get(ending(path), ()))) or path


def reader_name(path: Path) -> str | None:
    if ending(path) == ".dat" and beside(path, path.stem + ".dap"):
        return "curry"
    return READERS.get(ending(path))


def read_contents(request: Request) -> Contents:
    reader = _reader(request.path)
    if request.choice is not None and reader_name(request.path) not in ("xdf", "matlab"):
        raise Unreadable(f"only XDF and MATLAB files have parts to choose. Leave out '#{request.choice}'.")
    return bids.with_sidecars(request.path, reader.read(request))


def parts(path: Path) -> list[Path]:
    """All the files that reading `path` draws on."""
    own = getattr(_reader(path), "sidecars", lambda path: ())(path)
    return [path, *filter(None, (*own, *bids.sidecars(path)))]


def _reader(path: Path) -> ModuleType:
    if path.is_dir():
        raise Unreadable("it is a folder. Name one recording.")
    if os.path.exists(path) and not path.is_file():
        raise Unreadable("it is not an ordinary file. Save the recording to a file first.")
    with path.open("rb") as file:
        head = file.read(256)
    if not head:
        raise Unreadable("it is empty. Copy or export it again.")
    if head.startswith((b"version https://git-lfs", b"/annex/objects/")):
        raise Unreadable("it is only a pointer to the recording. Fetch it with 'git lfs pull' or 'datalad get'.")
    name = "edf" if is_edf(head) and b"\n" not in head and head[252:].strip().isdigit() else reader_name(path)
    if name:
        return importlib.import_module(f"replay.readers.{name}")
    if ending(path) == ".eeg":
        if head.startswith(b"Version 3"):
            raise Unreadable("it is a Neuroscan epoch file. Use the continuous .cnt file that it was cut from.")
        raise Unreadable(
            f"if it is BrainVision's, put {path.stem}.vhdr beside it; if it is from Mitsar's WinEEG or another "
            "program, export it as EDF."
        )
    if ending(path) in _OWNERS:
        raise Unreadable("it is one part of a recording whose main file is missing. Keep the files together.")
    raise Unreadable(f"its format is not one that we read ({', '.join(sorted(READERS))}). Export it as EDF.")
