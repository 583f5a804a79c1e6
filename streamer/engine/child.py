"""A worker process as its parent sees it, and the pulse by which the worker shows that it is well.

The worker reads its start-up line from standard input, and exits when that closes, so it never outlives its parent. It
writes lines to standard output: "." while well, "+" and "-" around slow set-up, and "@" with the node that it is in.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import msgspec

from streamer.engine.protocol import Address
from streamer.threads import ONE_THREAD

HUNG_SECONDS = 5.0
SETUP_SECONDS = 300.0  # imports and a first compilation, on a slow disk behind a virus scanner


class Boot(msgspec.Struct, frozen=True):
    token: bytes
    supervisor: Address | None  # None on another host, where the supervisor comes to us
    endpoint: str = "tcp://127.0.0.1:*"
    keys: str | None = None
    careful: bool = False  # name each node before entering it, so that a crash can be traced to it
    blame: str = ""


def spawn(module: str, *arguments: str, **pipes: Any) -> subprocess.Popen[bytes]:
    """Starts one of our modules out of reach of the terminal's Ctrl-C, which its parent handles."""
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        env=ONE_THREAD | os.environ | {"PYTHONPATH": path},
        stdin=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        **pipes,
    )


class Child:
    def __init__(self, boot: Boot, on_exit: Callable[[], None]) -> None:
        self.process = spawn("streamer.engine.worker", stdout=subprocess.PIPE, bufsize=0)
        self.inside = ""  # "session node", if the worker said so
        self.exited = False
        self._heard, self._setting_up = time.monotonic(), True
        with suppress(OSError):
            assert self.process.stdin
            self.process.stdin.write(msgspec.json.encode(boot) + b"\n")
        threading.Thread(target=self._listen, args=(on_exit,), daemon=True).start()

    def _listen(self, on_exit: Callable[[], None]) -> None:
        assert self.process.stdout
        with self.process.stdout, open(self.process.stdout.fileno(), "rb", closefd=False) as lines:
            for line in lines:
                if line.startswith(b"@"):
                    self.inside = line[1:].decode().strip()
                    continue
                self._heard = time.monotonic()
                self._setting_up = {b"+": True, b"-": False}.get(line[:1], self._setting_up)
        self.exited = True
        on_exit()

    def hung(self, patience: float = HUNG_SECONDS) -> bool:
        return time.monotonic() - self._heard > (SETUP_SECONDS if self._setting_up else patience)

    def kill(self) -> int:
        self.process.kill()
        with suppress(OSError):
            assert self.process.stdin
            self.process.stdin.close()
        return self.process.wait()


class Pulse:
    """The worker's side. With no `descriptor`, as in the `single` layout, nobody listens."""

    def __init__(self, descriptor: int | None, careful: bool) -> None:
        self._descriptor, self._careful = descriptor, careful
        self._inside: tuple[str, str] | None = None
        self._calls = self._calls_seen = 0

    def _say(self, line: str) -> None:
        if self._descriptor is not None:
            with suppress(OSError):
                os.write(self._descriptor, f"{line}\n".encode())

    def enter(self, session: str, node: str) -> None:
        self._inside = session, node
        self._calls += 1
        if self._careful:
            self._say(f"@{session} {node}")

    def leave(self) -> None:
        self._inside = None
        if self._careful:
            self._say("@")

    def beat(self) -> None:
        """Called by a timer. It stays silent while one and the same node call goes on."""
        inside, stuck = self._inside, self._calls == self._calls_seen
        self._calls_seen = self._calls
        if inside and stuck:
            self._say(f"@{inside[0]} {inside[1]}")
        else:
            self._say("." if self._careful else "@\n.")

    @contextmanager
    def setting_up(self) -> Iterator[None]:
        self._say("+")
        try:
            yield
        finally:
            self._say("-")
