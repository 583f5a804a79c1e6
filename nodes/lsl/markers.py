"""Events from an LSL marker stream."""

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from nodes.errors import BadInput
from nodes.lsl.clocks import SenderClock
from nodes.lsl.connection import POLL, Connection, Lost
from nodes.lsl.discovery import Found, address, named, survey
from nodes.lsl.library import lsl
from nodes.text import printable

log = logging.getLogger(__name__)
MAX_TEXT = 4096  # characters kept of one marker
_RUN = 8  # samples in a row at the stated rate, which show that a stream is sampled


class Marker(NamedTuple):
    text: str
    stamp: float
    shift: float  # puts `stamp` on our clock
    known: bool  # whether we know the clock that it was stamped on


def markers(name: str, stop: threading.Event) -> Iterator[Marker | None]:
    """Waits for the stream, and again if it goes. Yields None now and then while there is no marker."""
    said = False
    while not stop.is_set():
        if stream := _choose(name, survey(stop)):
            with suppress(Lost, lsl().util.LostError):
                yield from _read(Connection(stream, stop), stop)
            said = False
        elif not said and not stop.is_set():
            log.info("Waiting for the marker stream '%s'.", name)
            said = True
        yield None


def _choose(name: str, streams: list[Found]) -> Found | None:
    namesakes = named(streams, name)
    fitting = [stream for stream in namesakes if not stream.numeric or not stream.rate] or namesakes
    if len(fitting) > 1:
        choices = ", ".join(f'"{printable(address(stream, streams))}"' for stream in fitting)
        raise BadInput(f"{len(fitting)} marker streams are named '{name}'. Choose one with --markers: {choices}.")
    return fitting[0] if fitting else None


def _read(connection: Connection, stop: threading.Event) -> Iterator[Marker | None]:
    connection.open()
    stream, clock = connection.stream, SenderClock(connection)
    line = _TriggerLine(stream.rate) if stream.numeric and stream.rate else None
    while not stop.is_set():
        values, stamps = connection.inlet.pull_chunk(POLL, 256, min_samples=1, as_numpy=True)
        for row, stamp in zip(values.tolist(), stamps.tolist(), strict=True):
            if not line or line.marks(row, stamp):
                stamp = stamp if math.isfinite(stamp) else lsl().local_clock()
                yield Marker(", ".join(map(_text, row))[:MAX_TEXT], stamp, clock.shift(stamp), clock.known)
        yield None


class _TriggerLine:
    """A numeric stream that states a rate. It may be sampled, and hold each code a while; or send one an event."""

    def __init__(self, rate: float) -> None:
        self._step = min(1.5 / rate, 0.1)  # events that are further apart may keep to any stated rate by chance
        self._row: list[float] = []
        self._stamp, self._run = -math.inf, 0

    def marks(self, row: list[float], stamp: float) -> bool:
        sampled = self._run >= _RUN or stamp - self._stamp <= self._step
        held = sampled and row == self._row
        self._row, self._stamp, self._run = row, stamp, self._run + 1 if sampled else 0
        return any(row) and not held


def _text(value: bytes | float) -> str:
    if not isinstance(value, bytes):
        return f"{value:.15g}"
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")  # as pylsl reads a stream's name
