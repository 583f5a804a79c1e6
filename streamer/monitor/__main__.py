"""The process behind `--monitor`. It reports on standard output, and exits when standard input closes."""

import asyncio
import os
import signal
import sys
import threading
import time

from nodes.errors import BadInput
from streamer.monitor import HOST
from streamer.monitor.history import History
from streamer.monitor.listening import Listener
from streamer.monitor.server import listen_on, serve

_RETRY_SECONDS = 2.0
_FAREWELL_SECONDS = 0.7


def _say(kind: str, text: object) -> None:
    os.write(1, f"{kind} {text}\n".encode(errors="replace"))


def _follow_parent(listener: Listener) -> None:
    while os.read(0, 1024):
        pass
    if listener.pages:
        time.sleep(_FAREWELL_SECONDS)  # they still get the final results
    os._exit(0)


def main(endpoint: str, port: str, keys: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        listener = Listener(History(), endpoint, keys or None)
    except BadInput as error:
        _say("problem", f"There is no monitor. {error}")
        sys.exit(2)
    threading.Thread(target=_follow_parent, args=(listener,), daemon=True).start()
    told = False
    while True:
        try:
            door = listen_on(HOST, int(port), f"Free it, or run 'streamer monitor {endpoint} --port 0' beside this.")
            break
        except BadInput as error:
            if not told:
                _say("problem", error)
            told = True
            time.sleep(_RETRY_SECONDS)  # the history is being kept meanwhile
    asyncio.run(serve(listener, door, HOST, lambda address: _say("address", address)))


if __name__ == "__main__":
    main(*sys.argv[1:])
