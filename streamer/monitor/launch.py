"""Keeps a monitor process running beside an engine."""

import logging
import os
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from streamer.engine.wire.child import spawn
from streamer.monitor import PORT

log = logging.getLogger(__name__)
_LONGEST_PAUSE = 30.0  # between restarts
_START_SECONDS = 15.0
_EXIT_SECONDS = 2.0


@contextmanager
def serving(endpoint: str, keys: str | None, wait: bool = False) -> Iterator[None]:
    """Serves the page within the block. Nothing that befalls the monitor reaches the caller.

    `wait` holds the block back until the monitor listens: a file would otherwise be scored before anyone saw it.
    """
    port = os.environ.get("STREAMER_MONITOR_PORT", str(PORT)).strip()
    if not (port.isdecimal() and len(port) <= 5 and int(port) < 1 << 16):
        log.warning("STREAMER_MONITOR_PORT must be a number up to 65535, not %r. Using %d.", port[:40], PORT)
        port = str(PORT)
    keeper = _Keeper(endpoint.replace("://0.0.0.0:", "://127.0.0.1:"), keys, port)
    keeper.start()
    try:
        if wait:
            keeper.listening.wait(_START_SECONDS)
        yield
    finally:
        keeper.end()


class _Keeper(threading.Thread):
    def __init__(self, endpoint: str, keys: str | None, port: str) -> None:
        super().__init__(daemon=True, name="monitor")
        self.listening = threading.Event()
        self._endpoint, self._keys, self._port = endpoint, keys, port
        self._process: subprocess.Popen[bytes] | None = None
        self._ending, self._lock = threading.Event(), threading.Lock()

    def run(self) -> None:
        pause = 0.25
        while not self._ending.is_set():
            try:
                status = self._serve()
            except OSError as error:
                status = None
                log.warning("Cannot start the monitor: %s. The engine goes on.", error)
            self.listening.set()
            if status == 2 or self._ending.is_set():  # bad input, which it has explained
                return
            log.warning("The monitor stopped, and is being started again. The engine goes on.")
            self._ending.wait(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _serve(self) -> int:
        with self._lock:
            if self._ending.is_set():
                return 0
            arguments = self._endpoint, self._port, self._keys or ""
            process = self._process = spawn("streamer.monitor", *arguments, stdout=subprocess.PIPE)
        with process:
            for line in process.stdout or ():
                kind, _, text = line.decode(errors="replace").strip().partition(" ")
                if kind == "address":
                    self._port = text.rpartition(":")[2]  # after a restart, open pages must find it again
                    log.info("The monitor is at %s", text)
                else:
                    log.warning("%s The engine goes on.", text)
                self.listening.set()
        return process.returncode

    def end(self) -> None:
        with self._lock:
            self._ending.set()
        if process := self._process:
            with suppress(OSError):
                assert process.stdin
                process.stdin.close()
            self.join(_EXIT_SECONDS if self.listening.is_set() else 0)
            process.kill()
        self.join()
