"""Talking to a running engine."""

import os
import time
from collections import OrderedDict
from collections.abc import Generator, Iterable
from contextlib import closing
from typing import Any

import msgspec
import zmq

from nodes.errors import BadInput
from streamer.engine import DEFAULT_ENDPOINT
from streamer.engine.wire import keys as curve
from streamer.engine.wire.public import topic_of

_REMEMBERED = 4096  # sessions and topics whose repeats are recognised
_ANSWER_SECONDS = 10
_SILENT_SECONDS = 5.0


def subscribe(
    endpoint: str = DEFAULT_ENDPOINT,
    *,
    topics: Iterable[str] = ("prediction",),
    subject: str | None = None,
    keys: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
) -> Generator[dict[str, Any], None, None]:
    """Yields each message once, as a dict with its `topic` added. It waits for the engine, and outlasts its restarts.

    Raises `TimeoutError` if `timeout` seconds pass without a message.
    """
    names = [topics] if isinstance(topics, str) else list(topics)
    messages = _listen(endpoint, names, subject, keys, timeout)
    next(messages)  # connects now, so that nothing is missed before the first message is asked for
    return messages


def _listen(
    endpoint: str, topics: list[str], subject: str | None, keys: Any, timeout: float | None
) -> Generator[dict[str, Any], None, None]:
    newest: OrderedDict[tuple[str, str], int] = OrderedDict()
    prefixes = {topic_of(name, subject) for name in topics if name != "health"} | {topic_of("health", None)}
    with closing(_Subscription(endpoint, keys, prefixes)) as subscription:
        yield {}
        deadline = time.monotonic() + (timeout or 0)
        while True:
            # Short waits, since Ctrl-C cannot interrupt one on Windows.
            frames = subscription.receive(0.5 if timeout is None else max(0, min(0.5, deadline - time.monotonic())))
            if frames and (message := _parse(frames, topics)) and _is_new(message, newest):
                yield message
                deadline = time.monotonic() + (timeout or 0)
            elif timeout is not None and time.monotonic() >= deadline and not subscription.socket.poll(0):
                raise TimeoutError(f"No message from {endpoint} for {timeout:g} s.")


class _Subscription:
    """A subscriber never writes, so it cannot learn that its connection has died. But `health` comes each second.

    After a silence we connect a second time. An engine that only slept answers on both, and the first is kept.
    """

    def __init__(self, endpoint: str, keys: Any, prefixes: set[bytes]) -> None:
        self._endpoint, self._prefixes = endpoint, prefixes
        # On this machine an engine takes keys only if it also publishes beyond it, so both ways are tried.
        self._ways = (keys, None) if keys and curve.is_local(endpoint) else (keys,)
        *self._spares, self.socket = map(self._connect, self._ways)
        self._silence = 0.0  # seconds of waiting

    def _connect(self, keys: Any) -> zmq.Socket[bytes]:
        socket = _socket(zmq.SUB, self._endpoint, keys)
        for prefix in self._prefixes:
            socket.subscribe(prefix)
        return socket

    def receive(self, seconds: float) -> list[bytes] | None:
        speaking = next((spare for spare in self._spares if spare.poll(0)), None)
        if self.socket.poll(round(seconds * 1000)):
            self._silence = 0.0
            self._close_spares()
            return self.socket.recv_multipart()
        self._silence += seconds
        if speaking:
            self._spares[self._spares.index(speaking)] = self.socket
            self.socket, self._silence = speaking, 0.0
            self._close_spares()
        elif self._silence > _SILENT_SECONDS:
            self._silence = 0.0
            self._close_spares()
            self._spares = list(map(self._connect, self._ways))
        return None

    def _close_spares(self) -> None:
        while self._spares:
            self._spares.pop().close()

    def close(self) -> None:
        self._close_spares()
        self.socket.close()


def _socket(kind: int, endpoint: str, keys: Any) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.linger, socket.maxmsgsize = 0, 64 << 20
    try:
        if keys:
            curve.as_client(socket, keys, "client")
        curve.connect(socket, endpoint)
    except BadInput:
        socket.close()
        raise
    return socket


def _parse(frames: list[bytes], topics: list[str]) -> dict[str, Any] | None:
    try:
        address, body = frames
        topic = address.decode().partition("/")[0]
        return {**msgspec.json.decode(body, type=dict[str, Any]), "topic": topic} if topic in topics else None
    except (ValueError, RecursionError):
        return None


def _is_new(message: dict[str, Any], newest: OrderedDict[tuple[str, str], int]) -> bool:
    session, seq = message.get("session"), message.get("seq")
    if not (isinstance(session, str) and isinstance(seq, int)) or message["topic"] in ("trace", "event"):
        return True  # these are never repeated
    key = session, message["topic"]
    if seq <= newest.get(key, -1):
        return False
    newest[key] = seq
    newest.move_to_end(key)
    if len(newest) > _REMEMBERED:
        newest.popitem(last=False)
    return True


def control(
    action: str,
    subject: str,
    *,
    stream: str | None = None,
    text: str = "",
    endpoint: str = DEFAULT_ENDPOINT,
    keys: str | os.PathLike[str] | None = None,
    **hints: Any,
) -> dict[str, Any]:
    """Tells the engine that publishes on `endpoint` to start, stop, mark, pause, resume or reset a subject's session.

    "mark" takes a `text`. "start" takes a `stream` and, where that needs others than the engine's, the hints `device`,
    `rate`, `channels`, `unit` and `reference`. "confirm" says that a `stream` in doubt is this subject's.
    Raises `BadInput` if the engine refuses or does not answer.
    """
    try:
        with closing(subscribe(endpoint, topics=["health"], keys=keys, timeout=3)) as reports:
            address = next(reports)["control"]
    except TimeoutError as error:
        raise BadInput(f"No engine answers at {endpoint}. Check that it runs, its --publish, and --keys.") from error
    place, _, port = address.rpartition(":")
    if protected := not curve.is_local(address):
        place = endpoint.rpartition(":")[0]  # the engine may know itself as 0.0.0.0
    elif not curve.is_local(endpoint):
        raise BadInput("An engine with --publish-open takes commands on its own machine only. Use --keys instead.")
    with _socket(zmq.REQ, f"{place}:{port}", keys if protected else None) as socket:
        socket.send_json({"action": action, "subject": subject, "stream": stream, "text": text, "hints": hints})
        if not socket.poll(_ANSWER_SECONDS * 1000):
            raise BadInput(f"The engine at {endpoint} did not answer the command. Check its 'health', and try again.")
        reply: dict[str, Any] = msgspec.json.decode(socket.recv())
    if set(reply) == {"error"}:
        raise BadInput(reply["error"])
    return reply
