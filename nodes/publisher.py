"""The end of a graph that subscribers see."""

from typing import Any, ClassVar

import msgspec

from nodes.messages import Message, Report
from nodes.node import Sink

SCHEMA = 1


class Publisher(Sink):
    """Reports linked here go out on the ZeroMQ prediction stream.

    The supervisor owns the socket, so that subscribers stay connected while workers restart.
    """

    accepts: ClassVar[type[Message]] = Report


def payload(report: Report, envelope: dict[str, str], seq: int) -> dict[str, Any]:
    """A report as subscribers receive it."""
    fields = msgspec.to_builtins(report, enc_hook=lambda value: value.tolist())
    return {"schema": SCHEMA, **envelope, "seq": seq, **fields}
