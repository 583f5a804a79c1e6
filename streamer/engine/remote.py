"""Scoring on another host. The worker there listens on two ports, and the engine connects to both."""

import logging
import threading
from typing import Any

import zmq

from nodes.errors import BadInput
from streamer.engine import keys
from streamer.engine.child import Boot, Child
from streamer.engine.links import new_token, unbounded

log = logging.getLogger(__name__)


def next_port(endpoint: str) -> str:
    place, _, port = endpoint.rpartition(":")
    if not (place.startswith("tcp://") and port.isdecimal()):
        raise BadInput(f"'{endpoint}' is no worker's address. Write it as tcp://ADDRESS:PORT.")
    return f"{place}:{int(port) + 1}"


def require_keys(folder: str | None) -> str:
    if not folder:
        raise BadInput(
            "A worker's link needs keys. Run 'streamer keys DIR', copy DIR to both hosts, and pass --keys DIR."
        )
    return folder


def listen(context: zmq.Context[Any], endpoint: str, folder: str | None) -> tuple[zmq.Socket[bytes], zmq.Socket[bytes]]:
    """The worker's inbox, and the socket on which it answers."""
    inbox, answers = unbounded(context, zmq.PULL), unbounded(context, zmq.PUB)
    for socket, address in ((answers, next_port(endpoint)), (inbox, endpoint)):
        keys.as_server(socket, require_keys(folder), admits="engine")
        keys.bind(socket, address, "the worker's address")
    return inbox, answers


def outgoing(context: zmq.Context[Any], kind: int, endpoint: str, folder: str | None) -> zmq.Socket[bytes]:
    socket = unbounded(context, kind)
    if folder:
        keys.as_client(socket, folder, "engine")
    keys.connect(socket, endpoint)
    return socket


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
        child = Child(Boot(new_token(), None, endpoint, folder, careful=crashed, blame=blame), exited.set)
        try:
            while not exited.wait(0.5) and not child.hung():
                pass
        finally:
            status = child.kill()
        crashed = status != 0
        blame = child.inside if crashed else ""
        log.info("The worker process %s. Starting another.", "died or hung" if crashed else "is done with its engine")
