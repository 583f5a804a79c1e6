"""Scoring on another host. The worker there listens on two ports, and the engine connects to both."""

from typing import Any

import zmq

from nodes.errors import BadInput
from streamer.engine.wire import keys
from streamer.engine.wire.links import unbounded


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
