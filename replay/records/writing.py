"""Appending to a session record."""

import os
import sys
import threading
import time
import unicodedata
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from nodes.messages import Message
from replay.records.blocks import MAGIC, PREAMBLE, VERSION, frame
from replay.records.contents import DEVICE, HEADER, RESULT, Header, encode_event
from replay.records.reading import SUFFIX

MAX_WAITING_BYTES = 128 << 20  # about 45 minutes of 19 channels at 500 Hz
_BINARY = getattr(os, "O_BINARY", 0)


def record_path(folder: Path, subject: str, session: str) -> Path:
    """A name that any file system takes. The header holds the subject's name in full."""
    kept = "".join(c if unicodedata.category(c)[0] in "LNM" or c == "-" else "_" for c in subject)
    return folder / f"{session}_{kept[:40]}{SUFFIX}"


def claim(descriptor: int) -> bool:
    """Takes the lock that marks a record as being written. It goes when its holder closes the file or dies."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 1 << 40, os.SEEK_SET)  # Windows' locks keep readers out, so lock far past the end
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # some network drives have no locks
        pass
    return True


class RecordWriter:
    """Hands each block to the operating system at once, so that killing the process loses nothing.

    It never raises. While the disk refuses, blocks wait in memory, `fault` says why, and `retry` goes on from the very
    byte where writing stopped.
    """

    def __init__(self, path: Path, number: int = 0) -> None:
        self.path = path
        self.number = number  # of the next event
        self.stored = number  # every event before this one can be read back
        self.size = 0  # bytes in the file
        self.fault: str | None = None
        self._descriptor: int | None = None
        self._waiting: deque[tuple[int, bytes]] = deque()
        self._waiting_bytes = 0
        self._whole = True
        self._retry_at = 0.0
        self._closing = threading.Lock()

    @classmethod
    def create(cls, path: Path, header: Header) -> "RecordWriter":
        writer = cls(path)
        writer._write(PREAMBLE.pack(MAGIC, VERSION) + 2 * frame(HEADER, 0, 0.0, msgspec.json.encode(header)))
        return writer

    @classmethod
    def reopen(cls, path: Path, number: int, end: int) -> "RecordWriter":
        """Goes on after the last whole block, which ends at byte `end`. Raises `OSError` if the file is in use."""
        writer = cls(path, number)
        descriptor = os.open(path, os.O_RDWR | os.O_APPEND | _BINARY)
        if not claim(descriptor):
            os.close(descriptor)
            raise BlockingIOError(0, "another engine is writing it")
        os.ftruncate(descriptor, end)
        writer._descriptor, writer.size = descriptor, end
        return writer

    def add_event(self, event: Message, t: float) -> None:
        kind, payload = encode_event(event)
        self.number += 1
        if self._waiting_bytes < MAX_WAITING_BYTES:
            self._write(frame(kind, self.number - 1, t, payload))
        else:
            self._whole = False
            self.fault = "the disk has refused for too long, and signal is being lost"

    def add_result(self, topic: str, payload: dict[str, Any], t: float) -> None:
        if self._waiting_bytes < MAX_WAITING_BYTES:
            self._write(frame(RESULT, self.number, t, msgspec.json.encode([topic, payload])))

    def add_device(self, identity: dict[str, str], t: float) -> None:
        """The device's stream was restarted, and is known by `identity` from here on."""
        self._write(frame(DEVICE, self.number, t, msgspec.json.encode(identity)))

    def _write(self, data: bytes) -> None:
        self._waiting.append((self.number if self._whole else self.stored, data))
        self._waiting_bytes += len(data)
        if not self.fault or time.monotonic() > self._retry_at:
            self.retry()

    def retry(self) -> None:
        if not self._waiting:
            return
        try:
            if self._descriptor is None:
                self._descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT | os.O_EXCL | os.O_APPEND | _BINARY, 0o600)
                claim(self._descriptor)
            while self._waiting:
                number, data = self._waiting[0]
                written = os.write(self._descriptor, data)
                self._waiting_bytes -= written
                self.size += written
                if written < len(data):
                    self._waiting[0] = number, data[written:]
                else:
                    self._waiting.popleft()
                    self.stored = max(self.stored, number)
            self.fault = None
        except OSError as error:
            self.fault = self.fault or error.strerror or str(error)
            self._retry_at = time.monotonic() + 1

    def reader(self) -> BinaryIO:
        """Reads this very file, even if it was moved meanwhile. Appending does not depend on the position."""
        assert self._descriptor is not None
        return open(self._descriptor, "rb", closefd=False)

    def sync(self) -> None:
        """Guards against a power cut. It may block, so another thread calls it."""
        with self._closing:
            try:
                if self._descriptor is not None:
                    os.fsync(self._descriptor)
            except OSError as error:
                self.fault = error.strerror

    def close(self) -> None:
        self.retry()
        self.sync()
        with self._closing, suppress(OSError):
            descriptor, self._descriptor = self._descriptor, None
            self._waiting.clear()
            if descriptor is not None:
                os.close(descriptor)
