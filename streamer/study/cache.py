"""Results kept on disk by a digest of all that they depend on. Losing or damaging an entry only costs time."""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from nodes import system
from nodes.codec import encode

MAX_BYTES = 4 << 30
_ENDING = ".features"


def folder() -> Path:
    return Path(os.environ.get("STREAMER_CACHE") or user_cache_path("eeg-streamer", appauthor=False))


def key_of(*parts: Any) -> str:
    """`parts` are anything that `nodes.codec` can encode."""
    return hashlib.sha256(encode(parts)).hexdigest()


def _checksum(key: str, data: bytes) -> bytes:
    return hashlib.sha256(key.encode() + data).digest()


def fetch(key: str) -> bytes | None:
    """None if the entry is missing or damaged."""
    path = folder() / f"{key}{_ENDING}"
    try:
        with path.open("rb") as file:
            checksum, data = file.read(32), file.read()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(path)  # `trim` drops the least recently used
    return data if checksum == _checksum(key, data) else None


def store(key: str, data: bytes) -> None:
    """Whole or not at all, for the owner alone. A cache that cannot be written is no error."""
    with suppress(OSError):
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        system.try_writing(folder())
        handle, scratch = tempfile.mkstemp(_ENDING, "partial-", folder())
        try:
            with open(handle, "wb") as file:
                file.writelines((_checksum(key, data), data))
            os.replace(scratch, folder() / f"{key}{_ENDING}")
        finally:
            Path(scratch).unlink(missing_ok=True)


def trim(limit: int = MAX_BYTES) -> None:
    """Drops the least recently used entries beyond `limit` bytes, and touches no other file."""
    entries = []
    with suppress(OSError):
        for path in folder().glob(f"*{_ENDING}"):
            if len(path.stem) == 64 or path.stem.startswith("partial-"):
                with suppress(OSError):
                    entries.append((path.stat(), path))
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        limit -= status.st_size
        if limit < 0:
            with suppress(OSError):
                path.unlink()
