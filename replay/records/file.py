"""The file that a record is being written to, and what may befall it meanwhile."""

import os
import shutil
import time
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from nodes import system

_FLAGS = os.O_RDWR | os.O_APPEND | system.BINARY


def _lock(descriptor: int) -> bool:
    """A listing holds the lock for a moment, to see whether anybody else does."""
    if not (taken := system.lock(descriptor)):
        time.sleep(0.2)
    return taken or system.lock(descriptor)


class RecordFile:
    """Open, and locked against other engines. Every method may block, or raise `OSError`."""

    def __init__(self, path: Path, descriptor: int, size: int) -> None:
        self.path, self.descriptor, self.size = path, descriptor, size

    @classmethod
    def create(cls, path: Path) -> "RecordFile":
        """Makes the folder if it has gone. If the name is taken, `-2` is added, and so on."""
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        names = (path.with_stem(f"{path.stem}-{k}") if k > 1 else path for k in count(1))
        free = next(name for name in names if not os.path.lexists(name))
        descriptor = os.open(free, _FLAGS | os.O_CREAT | os.O_EXCL, 0o600)
        _lock(descriptor)
        return cls(free, descriptor, 0)

    @classmethod
    def reopen(cls, path: Path) -> "RecordFile":
        descriptor = os.open(path, _FLAGS)
        if not _lock(descriptor):
            os.close(descriptor)
            raise BlockingIOError(0, "another engine is writing it")
        return cls(path, descriptor, os.fstat(descriptor).st_size)

    def append(self, data: bytes) -> int:
        """Gives the number of bytes that the disk took."""
        written = os.write(self.descriptor, data)
        self.size += written
        return written

    def cut(self, size: int) -> None:
        os.ftruncate(self.descriptor, size)
        self.size = size

    def reader(self) -> BinaryIO:
        return system.open_again(self.descriptor, self.path)

    def copy_from(self, other: "RecordFile") -> None:
        with other.reader() as source, open(self.descriptor, "ab", closefd=False) as target:
            shutil.copyfileobj(source, target)
        self.size = other.size

    def protect(self, on: bool) -> None:
        """Against writing. That takes no room, so it works on a full disk."""
        with suppress(OSError):
            self.path.chmod(0o400 if on else 0o600)

    def tampered(self) -> bool:
        return os.fstat(self.descriptor).st_size != self.size

    def follow(self) -> bool:
        """Updates `path` if the file was moved. False if it was deleted, which a wastebasket counts as."""
        try:
            if os.path.samestat(self.path.stat(), os.fstat(self.descriptor)):
                return True
        except (FileNotFoundError, NotADirectoryError):
            pass
        except OSError:  # the folder is closed to us, and the open file may still take writes
            return os.fstat(self.descriptor).st_nlink > 0
        path = system.present_path(self.descriptor)
        if not path or path.suffix != self.path.suffix or any(p.startswith(("Trash", ".Trash")) for p in path.parts):
            return False
        if str(path) != str(path).encode(errors="replace").decode():  # nobody could be told where it is
            return False
        self.path = path
        return True

    def close(self) -> None:
        os.close(self.descriptor)

    def discard(self) -> None:
        with suppress(OSError):
            self.close()
        with suppress(OSError):
            self.path.unlink()
