"""Which reader a file takes, and which files belong to it."""

import importlib
from pathlib import Path

from nodes.hints import Hints
from replay.readers.contents import Contents, Unreadable

READERS = {".edf": "edf", ".bdf": "edf", ".rec": "edf", ".eea": "eea"}


def read_contents(path: Path, hints: Hints) -> Contents:
    if (reader := READERS.get(path.suffix.lower())) is None:
        raise Unreadable("its format is not one that we read. Export it as EDF.")
    return importlib.import_module(f"replay.readers.{reader}").read(path, hints)


def parts(path: Path) -> list[Path]:
    return [path]
