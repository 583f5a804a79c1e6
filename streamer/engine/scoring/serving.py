"""`streamer worker`: keeps a scoring process listening for an engine on another host."""

import logging
import threading
from typing import Any

import zmq

from streamer.engine.wire.child import SCORING, Boot, Child
from streamer.engine.wire.links import new_token
from streamer.engine.wire.remote import listen, next_port

log = logging.getLogger(__name__)


def serve(endpoint: str, folder: str | None) -> None:
    """Keeps a worker process listening until Ctrl-C. Each engine run, crash or cut link gets a fresh one."""
    context: zmq.Context[Any] = zmq.Context()
    try:
        listen(context, endpoint, folder)  # a wrong address or key is an error now, not a process that keeps dying
    finally:
        context.destroy()
    log.info("Listening on %s and %s. Start the engine with --worker and this address.", endpoint, next_port(endpoint))
    blame, crashed = "", False
    while True:
        exited = threading.Event()
        child = Child(SCORING, Boot(new_token(), None, endpoint, folder, careful=crashed, blame=blame), exited.set)
        try:
            while not exited.wait(0.5) and not child.hung():
                pass
        finally:
            status = child.kill()
        crashed = status != 0
        blame = child.inside if crashed else ""
        log.info("The worker process %s. Starting another.", "died or hung" if crashed else "is done with its engine")
