"""The control socket: one JSON request, one JSON reply. `health` gives its address."""

import time
from collections.abc import Callable
from itertools import count
from typing import Annotated, Any, Literal

import msgspec
import zmq

from nodes.hints import Hints
from streamer.engine.wire import keys
from streamer.engine.wire.public import MAX_REQUEST_BYTES, Name

_RECOVERING = {"error": "The engine is recovering, and may not have done this. Check, and try again."}


class Request(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    action: Literal["start", "stop", "mark", "pause", "resume", "reset", "confirm"]
    subject: Name
    stream: Name | None = None
    text: Annotated[str, msgspec.Meta(max_length=1000)] = ""
    hints: Hints = Hints()


class Control:
    def __init__(self, context: zmq.Context[Any], endpoint: str, folder: str | None) -> None:
        self.socket = context.socket(zmq.ROUTER)
        self.socket.linger, self.socket.maxmsgsize, self.socket.rcvhwm = 500, 64 << 20, 16
        if folder:
            keys.as_server(self.socket, folder, admits="client")
        self.endpoint = keys.bind(self.socket, endpoint, "--publish")
        self.dropped = 0
        self._tickets = count()
        self._waiting: dict[int, tuple[list[bytes], float, Callable[[], dict[str, Any]]]] = {}

    def receive(self) -> tuple[int, Request] | None:
        """A request, and the ticket under which to answer it."""
        *route, body = self.socket.recv_multipart()
        ticket = next(self._tickets)
        self._waiting[ticket] = route[:2], time.monotonic() + 8, _RECOVERING.copy
        try:
            if len(body) > MAX_REQUEST_BYTES or len(route) > 2:
                raise ValueError("too large")
            return ticket, msgspec.json.decode(body, type=Request)
        except (ValueError, RecursionError) as error:
            self.dropped += 1
            self.reply(ticket, {"error": f"The engine cannot take this request: {error}"[:300]})
            return None

    def awaits(self, ticket: int) -> bool:
        return ticket in self._waiting

    def reply_at_latest(self, ticket: int, seconds: float, reply: Callable[[], dict[str, Any]]) -> None:
        self._waiting[ticket] = self._waiting[ticket][0], time.monotonic() + seconds, reply

    def reply(self, ticket: int, reply: dict[str, Any]) -> None:
        if waiting := self._waiting.pop(ticket, None):
            self.socket.send_multipart([*waiting[0], msgspec.json.encode(reply)])

    def expire(self) -> None:
        for ticket, (_, deadline, reply) in list(self._waiting.items()):
            if time.monotonic() > deadline:
                self.reply(ticket, reply())
