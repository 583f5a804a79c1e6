"""Events from an LSL marker stream."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from nodes.lsl.clocks import SenderClock
from nodes.lsl.connection import POLL, Connection, Lost
from nodes.lsl.discovery import named, survey
from nodes.lsl.library import lsl
from nodes.lsl.marker_choice import MarkerChoice

MAX_TEXT = 4096  # characters kept of one marker
_PROBE_SECONDS = 2.0  # between requests for the stream's description, which show whether it can be reached
_SLOW_SECONDS = 0.9  # an answer that takes this long was asked for twice
_RUN = 8  # samples in a row at the stated rate, which show that a stream is sampled


class Marker(NamedTuple):
    text: str
    stamp: float
    shift: float  # puts `stamp` on our clock
    known: bool  # whether we know the clock that it was stamped on


def markers(name: str, stop: threading.Event) -> Iterator[Marker | None]:
    """Waits for the stream, and again if it goes. Yields None now and then while there is no marker."""
    choice = MarkerChoice(name, stop)
    while not stop.is_set():
        if stream := choice.look():
            try:
                yield from _read(Connection(stream, stop), stop, choice)
            except (Lost, lsl().util.LostError):
                choice.unreachable(stream)
        yield None


def _read(connection: Connection, stop: threading.Event, choice: MarkerChoice) -> Iterator[Marker | None]:
    """Silence is normal here, so it cannot show that a connection has died. We look out for outages instead.

    After one, a new connection is read beside the old, which may yet bring what was sent meanwhile.
    """
    stream, lines = connection.stream, [_Line(connection)]
    probed, out = time.time(), False  # by a clock that goes on while we sleep, so that we probe on waking
    choice.heard(stream)
    while not stop.is_set():
        for line in list(lines):
            try:
                fresh = line.pull(POLL if line is lines[0] else 0.0)
            except lsl().util.LostError:
                lines.remove(line)
                continue
            yield from (m for m in fresh if not any(m[:2] in other.recent for other in lines if other is not line))
        if not lines:
            return
        if abs(time.time() - probed) > _PROBE_SECONDS:
            probed = time.time()
            try:
                probe = Connection(stream, stop)
                if out or time.time() - probed > _SLOW_SECONDS:
                    lines, out = [_Line(probe), lines[0]], False
            except Lost:
                out, visible = True, named(survey(stop), stream.name)
                if visible and stream not in visible:
                    return  # it was restarted while we could not hear
        if not out:
            choice.heard(stream)
        yield None


class _Line:
    def __init__(self, connection: Connection) -> None:
        connection.open()
        stream = connection.stream
        self.recent: deque[tuple[str, float]] = deque(maxlen=1024)  # texts and timestamps
        self._connection, self._clock = connection, SenderClock(connection)
        self._trigger = _TriggerLine(stream.rate) if stream.numeric and stream.rate else None

    def pull(self, seconds: float) -> list[Marker]:
        values, stamps = self._connection.inlet.pull_chunk(seconds, 256, min_samples=1, as_numpy=True)
        found = []
        for row, stamp in zip(values.tolist(), stamps.tolist(), strict=True):
            if not self._trigger or self._trigger.marks(row, stamp):
                text = ", ".join(map(_text, row))[:MAX_TEXT]
                if math.isfinite(stamp):
                    found.append(Marker(text, stamp, self._clock.shift(stamp), self._clock.known))
                else:
                    found.append(Marker(text, lsl().local_clock(), 0.0, True))
                self.recent.append((text, stamp))
        return found


class _TriggerLine:
    """A numeric stream that states a rate. It may be sampled, and hold each code a while; or send one an event."""

    def __init__(self, rate: float) -> None:
        self._step = min(1.5 / rate, 0.1)  # events that are further apart may keep to any stated rate by chance
        self._row: list[float] = []
        self._stamp, self._run = -math.inf, 0

    def marks(self, row: list[float], stamp: float) -> bool:
        row = [0 if math.isnan(value) else value for value in row]
        sampled = self._run >= _RUN or stamp - self._stamp <= self._step
        held = sampled and row == self._row
        self._row, self._stamp, self._run = row, stamp, self._run + 1 if sampled else 0
        return any(row) and not held


def _text(value: bytes | float) -> str:
    if not isinstance(value, bytes):
        return str(value) if isinstance(value, int) else f"{value:.15g}"
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")  # as pylsl reads a stream's name
