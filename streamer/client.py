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
from streamer.engine import keys as curve
from streamer.engine.broadcast import topic_of

_REMEMBERED = 4096  # sessions and topics whose repeats are recognised
_ANSWER_SECONDS = 10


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
    with _socket(zmq.SUB, endpoint, keys) as socket:
        for name in topics:
            socket.subscribe(topic_of(name, None if name == "health" else subject))
        yield {}
        deadline = time.monotonic() + (timeout or 0)
        while True:
            # Short waits, since Ctrl-C cannot interrupt one on Windows.
            if not socket.poll(500 if timeout is None else round(max(0, min(0.5, deadline - time.monotonic())) * 1000)):
                if timeout is not None and time.monotonic() >= deadline:
                    raise TimeoutError(f"No message from {endpoint} for {timeout:g} s.")
                continue
            message = _parse(socket.recv_multipart())
            if message and message["topic"] in topics and _is_new(message, newest):
                yield message
                deadline = time.monotonic() + (timeout or 0)


def _socket(kind: int, endpoint: str, keys: Any) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.linger, socket.maxmsgsize = 0, 64 << 20
    try:
        if keys and not curve.is_local(endpoint):
            curve.as_client(socket, keys, "client")
        curve.connect(socket, endpoint)
    except BadInput:
        socket.close()
        raise
    return socket


def _parse(frames: list[bytes]) -> dict[str, Any] | None:
    try:
        topic, body = frames
        return {**msgspec.json.decode(body, type=dict[str, Any]), "topic": topic.decode().partition("/")[0]}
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
    `rate`, `channels`, `unit` and `reference`. Raises `BadInput` if the engine refuses or does not answer.
    """
    try:
        with closing(subscribe(endpoint, topics=["health"], keys=keys, timeout=3)) as reports:
            address = next(reports)["control"]
    except TimeoutError as error:
        raise BadInput(f"No engine answers at {endpoint}. Check that it runs, its --publish, and --keys.") from error
    place, _, port = address.rpartition(":")
    if not curve.is_local(address):
        place = endpoint.rpartition(":")[0]  # the engine may know itself as 0.0.0.0
    elif not curve.is_local(endpoint):
        raise BadInput("An engine with --publish-open takes commands on its own machine only. Use --keys instead.")
    with _socket(zmq.REQ, f"{place}:{port}", keys) as socket:
        socket.send_json({"action": action, "subject": subject, "stream": stream, "text": text, "hints": hints})
        if not socket.poll(_ANSWER_SECONDS * 1000):
            raise BadInput(f"The engine at {endpoint} did not answer the command. Check its 'health', and try again.")
        reply: dict[str, Any] = msgspec.json.decode(socket.recv())
    if set(reply) == {"error"}:
        raise BadInput(reply["error"])
    return reply
