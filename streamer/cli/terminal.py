"""Standard output and error that never hold the engine up, however long a terminal is paused or a pipe unread."""

import io
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

_MAX_BYTES = 16 << 20  # that wait; then the oldest are dropped
_PIECE_BYTES = 4096
_PATIENCE = 2.0  # seconds that the exit waits for a reader who takes nothing


class Spool(io.TextIOBase):
    """What is written waits in memory for a thread that passes it on."""

    def __init__(self, stream: Any, patient: Callable[[], bool]) -> None:
        """While `patient()`, nothing is dropped: a full queue, and the end, wait for the reader."""
        self.on_closed: Callable[[], None] = lambda: None  # called if the reader goes away
        self._stream, self._patient = stream, patient
        self._queue: deque[bytes] = deque()
        self._bytes = self._pieces = 0  # waiting, and passed on
        self._changed = threading.Condition()
        threading.Thread(target=self._pass_on, daemon=True).start()

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._stream.encoding

    def isatty(self) -> bool:
        return self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno()

    def write(self, text: str) -> int:
        data = text.encode(self.encoding, "backslashreplace")
        with self._changed:
            while self._bytes > _MAX_BYTES and self._queue:
                if self._patient():
                    self._changed.wait(0.2)
                else:
                    self._bytes -= len(self._queue.popleft())
            self._queue.append(data)
            self._bytes += len(data)
            self._changed.notify_all()
        return len(text)

    def _pass_on(self) -> None:
        # Python cannot exit while a thread is blocked inside a buffered stream, so this goes past the buffer.
        raw, closed = getattr(self._stream.buffer, "raw", self._stream.buffer), False
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue)
                data = self._queue.popleft()
            sent = 0
            try:
                while sent < len(data) and not closed:
                    if (written := raw.write(data[sent : sent + _PIECE_BYTES])) is None:  # a non-blocking pipe is full
                        threading.Event().wait(0.05)
                    sent, self._pieces = sent + (written or 0), self._pieces + bool(written)
            except (OSError, ValueError):
                closed = True
                self.on_closed()
            with self._changed:
                self._bytes -= len(data)
                self._changed.notify_all()

    def drain(self) -> None:
        with self._changed:
            pieces = -1
            while self._bytes and (pieces != self._pieces or self._patient()):
                pieces = self._pieces
                self._changed.wait_for(lambda: not self._bytes, _PATIENCE)


@contextmanager
def unblocked(patient: Callable[[], bool] = lambda: False) -> Iterator[Spool]:
    """Stands in for both streams, and yields the standard output."""
    before: tuple[TextIO, TextIO] = sys.stdout, sys.stderr
    for stream in before:
        with suppress(OSError):
            stream.flush()
    sys.stdout, sys.stderr = out, err = Spool(sys.stdout, patient), Spool(sys.stderr, patient)
    try:
        yield out
    finally:
        out.drain()
        err.drain()
        sys.stdout, sys.stderr = before
