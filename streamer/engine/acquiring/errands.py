"""Work that may block, done in order by a thread of its own."""

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any


class Errands:
    """Unlike an executor's, its thread cannot hold up the process's exit."""

    def __init__(self, name: str) -> None:
        self._queue: SimpleQueue[tuple[Callable[..., None], tuple[Any, ...]] | None] = SimpleQueue()
        threading.Thread(target=self._run, daemon=True, name=name).start()

    def add(self, function: Callable[..., None], *arguments: Any) -> None:
        self._queue.put((function, arguments))

    def end(self) -> None:
        self._queue.put(None)

    def _run(self) -> None:
        while errand := self._queue.get():
            errand[0](*errand[1])
