"""Ctrl-C and its kin. Light to import, so that it can be in place before anything slow."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from nodes import system


class Interrupts:
    """Ctrl-C ends the sessions properly, also if it comes before the engine is up. A second one stops at once."""

    def __init__(self) -> None:
        self.stop: Callable[[bool], None] = lambda at_once: None
        self.first: float | None = None

    def _handle(self, *cause: object) -> None:
        now = time.monotonic()
        self.first = self.first or now
        self.stop(now - self.first > 1)  # `timeout` and shells may send one signal twice

    @contextmanager
    def caught(self) -> Iterator["Interrupts"]:
        # Under nohup, a closed terminal must not end the recording.
        numbers = [n for n in system.STOP_SIGNALS if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
        before = [signal.signal(number, self._handle) for number in numbers]
        try:
            with system.on_console_closing(self._handle):
                yield self
        finally:
            for number, handler in zip(numbers, before, strict=True):
                signal.signal(number, signal.SIG_IGN if self.first else handler)
