"""A worker process as its parent sees it.

The worker reads its start-up line from standard input. It writes its pulse to standard output, a line at a time: "."
while well, "+" and "-" around slow set-up, and "@" with the session and node that it is in.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import msgspec

from nodes import system
from streamer.threads import ONE_THREAD

HUNG_SECONDS = 5.0
SETUP_SECONDS = 300.0  # imports and a first compilation, on a slow disk behind a virus scanner
ACQUIRING, SCORING = "streamer.engine.acquiring", "streamer.engine.scoring"
_LAPSE = 2.0  # seconds between two looks, after which we must have been asleep ourselves


class Boot(msgspec.Struct, frozen=True):
    token: bytes
    supervisor: tuple[str, bytes] | None  # its endpoint and token; None on another host, where it comes to us
    endpoint: str = "tcp://127.0.0.1:*"
    keys: str | None = None
    careful: bool = False  # name each node before entering it, so that a crash can be traced to it
    blame: str = ""
    parent: int = msgspec.field(default_factory=os.getpid)


def spawn(module: str, *arguments: str, **pipes: Any) -> subprocess.Popen[bytes]:
    """Starts one of our modules out of reach of the terminal's Ctrl-C, which its parent handles."""
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        env=ONE_THREAD | os.environ | {"PYTHONPATH": path, "PYTHONUNBUFFERED": "1"},
        stdin=subprocess.PIPE,
        **system.apart_from_terminal(),
        **pipes,
    )


class Child:
    def __init__(self, module: str, boot: Boot, on_exit: Callable[[], None]) -> None:
        self.process = spawn(module, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        self.inside = ""  # "session node", if the worker said so
        self.exited = False
        self._heard = self._looked = time.monotonic()
        self._setting_up = True
        with suppress(OSError):
            assert self.process.stdin
            self.process.stdin.write(msgspec.json.encode(boot) + b"\n")
            self.process.stdin.flush()
        threading.Thread(target=self._listen, args=(on_exit,), daemon=True).start()
        threading.Thread(target=self._relay, daemon=True).start()

    def _listen(self, on_exit: Callable[[], None]) -> None:
        assert self.process.stdout
        with self.process.stdout as lines:
            for line in lines:
                if line.startswith(b"@"):
                    self.inside = line[1:].decode().strip()
                    continue
                self._heard = time.monotonic()
                self._setting_up = {b"+": True, b"-": False}.get(line[:1], self._setting_up)
        self.exited = True
        on_exit()

    def _relay(self) -> None:
        """What a node prints goes through us, so that a paused terminal cannot stop it."""
        assert self.process.stderr
        with self.process.stderr as pipe:
            while line := pipe.readline(1 << 16):
                with suppress(OSError, ValueError):
                    sys.stderr.write(line.decode(errors="replace"))

    def hung(self, patience: float = HUNG_SECONDS) -> bool:
        """Call it often. Silence counts only while we are awake to hear, since the worker may have slept with us."""
        now = time.monotonic()
        if now - self._looked > _LAPSE:
            self._heard = now
        self._looked = now
        return now - self._heard > (SETUP_SECONDS if self._setting_up else patience)

    def kill(self) -> int | None:
        status = system.kill(self.process)
        with suppress(OSError):
            assert self.process.stdin
            self.process.stdin.close()
        return status
