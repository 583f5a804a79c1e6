"""How a worker shows its parent that it is well. `streamer.engine.wire.child` is the other end."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress


class Pulse:
    """With no `descriptor`, as in the `single` layout, nobody listens."""

    def __init__(self, descriptor: int | None) -> None:
        self._descriptor = descriptor
        self._slow, self._lock = 0, threading.Lock()

    def _say(self, line: str) -> None:
        if self._descriptor is not None:
            with suppress(OSError):
                os.write(self._descriptor, f"{line}\n".encode())

    def beat(self) -> None:
        self._say(".")

    def blame(self, session: str = "", node: str = "") -> None:
        """Names where the fault lies, should this process die now."""
        self._say(f"@{session} {node}")

    @contextmanager
    def setting_up(self) -> Iterator[None]:
        self._count(1)
        try:
            yield
        finally:
            self._count(-1)

    def _count(self, step: int) -> None:
        with self._lock:
            self._slow += step
            self._say("+" if self._slow else "-")
