"""Finding the streams on the network."""

import threading
import time
from dataclasses import dataclass, field
from typing import Any

from nodes.lsl.library import lsl
from nodes.text import printable

# liblsl asks its known peers half a second after it multicasts. Stopping at the first answer would hide duplicates.
_SURVEY = 0.6
_SETTLE = 0.05


@dataclass(frozen=True)
class Found:
    """A stream as discovery shows it, without its description."""

    name: str
    type: str
    host: str
    source_id: str
    uid: str  # new for every outlet
    channel_count: int
    rate: float  # 0 if irregular
    format: int
    created: float  # on its host's LSL clock
    info: Any = field(compare=False, repr=False)

    @property
    def numeric(self) -> bool:
        return self.format not in (lsl().cf_string, lsl().cf_undefined)

    def born(self, offset: float) -> float:
        """When it was made, in Unix time. `offset` puts its host's LSL clock on ours."""
        return time.time() - float(lsl().local_clock() - self.created - offset)

    def __str__(self) -> str:
        rate = f"{self.rate:g} Hz" if self.rate else "no regular rate"
        return printable(f"'{self.name}' ({self.type or 'no type'}, {self.channel_count} ch, {rate}, on {self.host})")


class _Survey:
    """One round of queries, shared by all the threads that ask while it runs."""

    lock = threading.Lock()
    current: "_Survey | None" = None

    def __init__(self) -> None:
        self.resolver = lsl().ContinuousResolver()
        self.due = time.monotonic() + _SURVEY
        self.answers = -1
        self.found: list[Found] | None = None

    def poll(self) -> list[Found] | None:
        if self.found is None and time.monotonic() >= self.due:
            infos = self.resolver.results()
            if len(infos) == self.answers:
                self.found, self.resolver = sorted(map(found, infos), key=lambda s: (s.name, s.created)), None
            self.answers, self.due = len(infos), time.monotonic() + _SETTLE  # on a busy machine, answers trickle in
        return self.found


def survey(stop: threading.Event) -> list[Found]:
    """Every stream that answers now; none if `stop` is set first."""
    with _Survey.lock:
        current = _Survey.current
        if current is None or current.found is not None or time.monotonic() > current.due + _SURVEY:
            current = _Survey.current = _Survey()
    while not stop.wait(max(0, current.due - time.monotonic())):
        with _Survey.lock:
            if (streams := current.poll()) is not None:
                return streams
    with _Survey.lock:
        if _Survey.current is current:
            _Survey.current = None  # or its queries would go on for good
    return []


def found(info: Any) -> Found:
    names = info.name(), info.type(), info.hostname(), info.source_id(), info.uid()
    return Found(*names, info.channel_count(), info.nominal_srate(), info.channel_format(), info.created_at(), info)


def named(streams: list[Found], wanted: str) -> list[Found]:
    """`wanted` is a name, or NAME@WHICH with a host, a source_id or the start of a uid.

    Names are matched here rather than in a query, which an apostrophe would break.
    """

    def fits(stream: Found) -> bool:
        which = wanted.removeprefix(f"{stream.name}@")
        by_uid = len(which) >= 4 and stream.uid.startswith(which)
        return which != wanted and (which.casefold() == stream.host.casefold() or which == stream.source_id or by_uid)

    return [stream for stream in streams if stream.name == wanted] or list(filter(fits, streams))


def address(stream: Found, streams: list[Found]) -> str:
    """The simplest text that picks `stream` alone out of `streams`."""
    options = [stream.name, *(f"{stream.name}@{which}" for which in (stream.host, stream.source_id) if which)]
    return next((text for text in options if named(streams, text) == [stream]), exact_address(stream))


def exact_address(stream: Found) -> str:
    """Picks this outlet, and no later one."""
    return f"{stream.name}@{stream.uid[:8]}"
