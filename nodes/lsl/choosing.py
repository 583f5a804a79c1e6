"""Which stream is meant: among several of one name, and after the device has been away."""

import logging
import threading
import time
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.lsl.connection import Connection, Lost
from nodes.lsl.description import describe, layout_digest, refuse_unusable
from nodes.lsl.discovery import Found, address, named, survey
from nodes.lsl.library import lsl
from nodes.text import printable

log = logging.getLogger(__name__)
_LISTEN = 1.0  # seconds for a namesake to show that it is live too
_OVERLAP = 1.0  # seconds by which a restarted program's new outlet may precede its old one's last sample


def first_connection(name: str, hints: Hints, stop: threading.Event) -> tuple[Connection, dict[str, str]] | None:
    """Waits for the one live stream that `name` means. Also returns what `Successor` needs to find it again."""
    said = None
    while not stop.is_set():
        streams = survey(stop)
        candidates = _likeliest(named(streams, name))
        connections = []
        for stream in candidates:
            refuse_unusable(stream, hints)
            with suppress(Lost):
                connection = Connection(stream, stop)
                if len(candidates) == 1:
                    describe(stream, connection.info, hints)  # a wrong flag must not set a player going
                connection.open()
                connections.append(connection)
        live = speaking(connections, stop) if len(connections) > 1 else connections
        if len(live) == 1:
            return live[0], _identity(live[0], [stream for stream in streams if stream not in candidates])
        if live:
            choices = "; ".join(f'"{printable(address(c.stream, streams))}" for {c.stream}' for c in live)
            raise BadInput(f"{len(live)} live streams are named '{name}'. Choose one with --stream: {choices}.")
        if (news := _waiting(name, streams, bool(candidates))) != said and not stop.is_set():
            log.info(said := news)
    return None


def _likeliest(streams: list[Found]) -> list[Found]:
    """A headset's markers and accelerometer may share its name."""
    regular = [stream for stream in streams if stream.numeric and stream.rate]
    return [stream for stream in regular if stream.type.casefold() == "eeg"] or regular or streams


def _waiting(name: str, streams: list[Found], silent: bool) -> str:
    if silent:
        return f"Waiting for the stream '{name}': it is visible, but sends nothing. Check the amplifier and firewall."
    if not streams:
        return f"Waiting for the stream '{name}'. No stream is visible yet."
    seen = ", ".join(map(str, streams[:20])) + (f" and {len(streams) - 20} more" if len(streams) > 20 else "")
    names = {stream.name.casefold(): stream.name for stream in streams}
    near = [f" Did you mean '{printable(names[n])}'?" for n in get_close_matches(name.casefold(), names, 1, 0.85)]
    return f"Waiting for the stream '{name}'. Visible now: {seen}.{''.join(near)}"


def speaking(connections: list[Connection], stop: threading.Event) -> list[Connection]:
    """Those that send samples. Their samples stay queued, so the one that is chosen loses none."""
    deadline = time.monotonic() + _LISTEN
    while time.monotonic() < deadline and not all(c.has_samples() for c in connections) and not stop.wait(0.02):
        pass
    return [connection for connection in connections if connection.has_samples()]


def _identity(connection: Connection, others: list[Found]) -> dict[str, str]:
    stream = connection.stream
    doubles = [other for other in others if replace(other, uid=stream.uid, created=stream.created) == stream]
    return {
        "name": stream.name,
        "host": stream.host,
        "source_id": stream.source_id,
        "uid": stream.uid,
        "layout": layout_digest(stream, connection.info),
        "doubles": str(len(doubles)),
        "heard": repr(time.time()),
    }


class Successor:
    """Looks for a session's device after its stream has stopped.

    A source_id proves nothing, since whole product lines share one. The device is the outlet that we had, or else one
    on the same host, alike in every stated respect, that did not exist while ours was still sending.
    """

    def __init__(self, identity: dict[str, str], stop: threading.Event, may_leave_twin: bool = False) -> None:
        self.identity, self.stop, self.may_leave_twin = identity, stop, may_leave_twin
        self.refused: set[str] = set()

    def look(self, heard: float | None, connected: bool) -> Connection | None:
        """`heard` is the Unix time at which ours was last known to send, if it ever did."""
        streams = [stream for stream in survey(self.stop) if stream.name == self.identity["name"]]
        ours = [stream for stream in streams if stream.uid == self.identity["uid"]]
        if ours and not connected:
            with suppress(Lost):
                connection = Connection(ours[0], self.stop)
                connection.open()
                return connection
        if ours and heard and not self.may_leave_twin:
            return None  # it has only paused, so any other is another device
        fitting = []
        for stream in _likeliest(streams):
            if stream.uid not in (self.identity["uid"], *self.refused):
                with suppress(Lost):
                    fitting += self._vetted(stream, heard)
        live = fitting if len(fitting) == 1 and not ours else speaking(fitting, self.stop)
        if len(live) > 1:
            for connection in live:
                self._refuse(connection.stream, "another just like it appeared too, and either may be a different one")
        return live[0] if len(live) == 1 else None

    def _vetted(self, stream: Found, heard: float | None) -> list[Connection]:
        if (stream.host, stream.source_id) != (self.identity["host"], self.identity["source_id"]):
            return self._refuse(stream, "its host or source_id differs")
        connection = Connection(stream, self.stop)
        if layout_digest(stream, connection.info) != self.identity["layout"]:
            return self._refuse(stream, "its channels, rate, scale or serial number differ")
        age = lsl().local_clock() - (stream.created + connection.clock_offset())
        if heard and age > time.time() - heard + _OVERLAP:
            if self.may_leave_twin:
                self.refused.add(stream.uid)  # the usual leftover, not worth a warning
                return []
            return self._refuse(stream, "it was there while this session's device was still sending")
        if self.identity["doubles"] != "0":
            return self._refuse(stream, "this host has two devices alike, and it may be either")
        connection.open()
        return [connection]

    def _refuse(self, stream: Found, reason: str) -> list[Connection]:
        self.refused.add(stream.uid)
        log.warning("The session will not go on with %s: %s. Start a new session to use it.", stream, reason)
        return []
