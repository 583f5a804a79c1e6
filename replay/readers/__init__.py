"""Reads recordings of any format: one module a format, chosen in `formats`."""

import hashlib
import os
from pathlib import Path
from typing import Any

from nodes.hints import Hints
from replay.readers.formats import parts
from replay.readers.opening import open_file, reading
from replay.readers.raw import from_raw
from replay.recording import Recording
from replay.selection import Selection, select

__all__ = ["content_digest", "open_recording"]


def open_recording(source: Any, hints: Hints = Hints(), selection: Selection = Selection()) -> Recording:  # noqa: B008
    """`source` is a path or an `mne.io.Raw`. Samples come in microvolts, all channels, in the file's order."""
    if isinstance(source, str | os.PathLike):
        source = Path(source)
    return select(open_file(source, hints, str(source)), selection, str(source))


def content_digest(source: Any) -> str:
    """Changes whenever what we would read does, and not when a file is moved."""
    digest = hashlib.sha256()
    if isinstance(source, str | os.PathLike):
        with reading(str(source)):
            for part in parts(Path(source)):
                with part.open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
    else:
        contents = from_raw(source)
        digest.update(repr((contents.declared, contents.rate, contents.marks)).encode())
        for block in contents.read():
            digest.update(block.tobytes())
    return digest.hexdigest()
