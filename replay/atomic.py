"""Writing a file so that a failure leaves what was there before."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nodes.errors import BadInput


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path with the same ending. What is written there takes `path`'s place, whole or not at all."""
    scratch = path.with_name(f".{secrets.token_hex(4)}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise BadInput(f"Cannot write {path}: {error.strerror}. Choose another path, or make room.") from error
    finally:
        if scratch.is_file():
            scratch.unlink()
