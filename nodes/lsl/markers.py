"""Events from an LSL marker stream."""

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import suppress

from nodes.errors import BadInput
from nodes.lsl.connection import POLL, Connection, Lost
from nodes.lsl.discovery import Found, address, named, survey
from nodes.lsl.library import lsl
from nodes.text import printable

log = logging.getLogger(__name__)
MAX_TEXT = 4096  # characters kept of one marker
_OLDEST = 60.0  # seconds; a marker that seems older, or from the future, was stamped on some other clock


def markers(name: str, stop: threading.Event) -> Iterator[tuple[str, float]]:
    """Each marker's text, and the seconds since it was stamped. Waits for the stream, and again if it goes."""
    said = False
    while not stop.is_set():
        if stream := _choose(name, survey(stop)):
            with suppress(Lost, lsl().util.LostError):
                yield from _read(Connection(stream, stop), stop)
            said = False
        elif not said and not stop.is_set():
            log.info("Waiting for the marker stream '%s'.", name)
            said = True


def _choose(name: str, streams: list[Found]) -> Found | None:
    namesakes = named(streams, name)
    fitting = [stream for stream in namesakes if not stream.numeric or not stream.rate] or namesakes
    if len(fitting) > 1:
        choices = ", ".join(f'"{printable(address(stream, streams))}"' for stream in fitting)
        raise BadInput(f"{len(fitting)} marker streams are named '{name}'. Choose one with --markers: {choices}.")
    return fitting[0] if fitting else None


def _read(connection: Connection, stop: threading.Event) -> Iterator[tuple[str, float]]:
    connection.open()
    offset, stream, previous = math.nan, connection.stream, None
    while not stop.is_set():
        values, stamps = connection.inlet.pull_chunk(POLL, 256, min_samples=1, as_numpy=True)
        with suppress(Lost):
            offset = connection.clock_offset() if len(stamps) else offset  # clocks drift
        for row, stamp in zip(values.tolist(), stamps.tolist(), strict=True):
            # A trigger line that is sampled regularly marks an event when it changes to something other than zero.
            if not (stream.numeric and stream.rate) or (row != previous and any(row)):
                age = lsl().local_clock() - stamp - offset
                yield ", ".join(map(_text, row))[:MAX_TEXT], age if 0 < age < _OLDEST else 0.0
            previous = row


def _text(value: bytes | float) -> str:
    if not isinstance(value, bytes):
        return f"{value:.15g}"
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")  # as pylsl reads a stream's name
