"""Reads recordings of any format: one module a format, chosen in `formats`."""

import hashlib
import os
from pathlib import Path
from typing import Any

from nodes.hints import Hints
from replay.paths import split_choice
from replay.readers.companions import main_file
from replay.readers.formats import parts
from replay.readers.mne_raw import from_raw
from replay.readers.opening import open_contents, reading
from replay.recording import Recording
from replay.records.reading import is_record, open_record
from replay.selection import Selection, select

__all__ = ["content_digest", "files_of", "open_recording"]


def open_recording(source: Any, hints: Hints = Hints(), selection: Selection = Selection()) -> Recording:  # noqa: B008
    """`source` is a path or an `mne.io.Raw`. Samples come in microvolts, all channels, in the file's order."""
    if isinstance(source, str | os.PathLike) and is_record(source := Path(source)):
        return select(open_record(source, hints), selection, str(source))
    opened = open_contents(source, hints)
    return select(opened.recording(), selection, opened.name)


def files_of(path: Path) -> list[Path]:
    """Every file that reading `path` draws on."""
    with reading(str(path)):
        return [path] if is_record(path) else parts(main_file(split_choice(path)[0]))


def content_digest(source: Any) -> str:
    """Changes whenever what we would read does, and not when a file is moved."""
    digest = hashlib.sha256()
    if isinstance(source, str | os.PathLike):
        digest.update((split_choice(Path(source))[1] or "").encode(errors="replace"))
        with reading(str(source)):
            for part in files_of(Path(source)):
                with part.open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
    else:
        contents = from_raw(source)
        digest.update(repr((contents.declared, contents.rate, contents.marks)).encode())
        for block in contents.read():
            digest.update(block.tobytes())
    return digest.hexdigest()
