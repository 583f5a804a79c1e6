"""The end of a graph that subscribers see."""

from typing import Any, ClassVar

import msgspec

from nodes.messages import Message, Report
from nodes.node import Sink

SCHEMA = 1
TOPICS = ("prediction", "segment", "quality", "event", "picture", "trace", "health")


class Publisher(Sink):
    """Reports linked here go out on the ZeroMQ prediction stream.

    The supervisor owns the socket, so that subscribers stay connected while workers restart.
    """

    accepts: ClassVar[type[Message]] = Report


_encode = msgspec.json.Encoder(enc_hook=lambda value: value.tolist()).encode


def as_json(report: Report) -> bytes:
    return _encode(report)


def addressed(fields: dict[str, Any], envelope: dict[str, Any], seq: int) -> dict[str, Any]:
    """A message as subscribers receive it."""
    head = {"schema": SCHEMA, **envelope, "seq": seq}
    return head | fields | head


def payload(report: Report, envelope: dict[str, Any], seq: int) -> dict[str, Any]:
    return addressed(msgspec.json.decode(as_json(report)), envelope, seq)
