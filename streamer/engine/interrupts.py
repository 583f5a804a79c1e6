"""Ctrl-C and its kin. Light to import, so that it can be in place before anything slow."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from streamer.engine.supervisor import Supervisor


class Interrupts:
    """Ctrl-C ends the sessions properly, also if it comes before the engine is up. A second one stops at once."""

    def __init__(self) -> None:
        self.supervisor: Supervisor | None = None
        self.first: float | None = None

    def _handle(self, number: int, frame: object) -> None:
        now = time.monotonic()
        self.first = self.first or now
        if self.supervisor:
            self.supervisor.stop(at_once=now - self.first > 1)  # `timeout` and shells may send one signal twice

    @contextmanager
    def caught(self) -> Iterator["Interrupts"]:
        numbers = [
            getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
        ]
        # Under nohup, a closed terminal must not end the recording.
        numbers = [n for n in numbers if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
        before = [signal.signal(number, self._handle) for number in numbers]
        try:
            yield self
        finally:
            for number, handler in zip(numbers, before, strict=True):
                signal.signal(number, signal.SIG_IGN if self.first else handler)
