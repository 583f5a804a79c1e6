"""Writing a file so that a failure leaves what was there before."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nodes.errors import BadInput


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path with the same ending. What is written there takes `path`'s place, whole or not at all."""
    scratch = path.with_name(f".{secrets.token_hex(4)}-{path.name[-60:]}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        with suppress(OSError):  # a file that was kept from other users stays so
            scratch.chmod(scratch.stat().st_mode & (path.stat().st_mode | stat.S_IRWXU))
        scratch.replace(path)
    except OSError as error:
        # Windows refuses to replace a file that a spreadsheet has open.
        is_held = isinstance(error, PermissionError) and os.path.exists(path)
        advice = (
            "Close it in other programs, or choose another path" if is_held else "Choose another path, or make room"
        )
        raise BadInput(f"Cannot write {path}: {error.strerror}. {advice}.") from error
    finally:
        if os.path.isfile(scratch):
            scratch.unlink()
