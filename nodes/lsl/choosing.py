"""Which stream a new session is meant to have."""

import logging
import threading
import time
from contextlib import suppress
from difflib import get_close_matches

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.lsl.connection import Connection, Lost
from nodes.lsl.description import describe, layout_digest, refuse_unusable
from nodes.lsl.discovery import Found, address, exact_address, named
from nodes.lsl.roster import Claim, Make, Question
from nodes.text import printable, some

log = logging.getLogger(__name__)
_LISTEN = 1.0  # seconds for a namesake to show that it is live too


def first_connection(claim: Claim, hints: Hints, stop: threading.Event) -> Connection | None:
    """Waits for the one live stream that `claim` means, and takes it."""
    name, roster, said = claim.wanted, claim.roster, None
    while not stop.is_set():
        streams = roster.survey(stop)
        candidates = [s for s in streams if s.uid == claim.confirmed] or likeliest(named(streams, name))
        held = {stream: holder.subject for stream in candidates if (holder := roster.holder(stream))}
        live = _live([stream for stream in candidates if stream not in held], hints, stop, alone=len(candidates) == 1)
        if held and not live:
            raise BadInput(f"The stream '{name}' is in use for '{next(iter(held.values()))}'. Stop that first.")
        if len(held) + len(live) > 1:
            choices = "; ".join(f'"{printable(address(c.stream, streams))}" for {c.stream}' for c in live)
            count = len(held) + len(live)
            raise BadInput(f"{count} live streams are named '{name}'. Choose one with --stream: {choices}.")
        if not live:
            claim.question = None
            if (news := _waiting(name, streams, bool(candidates))) != said and not stop.is_set():
                log.info(said := news)
        elif rival := _rival(claim, live[0], streams):
            ask(claim, [live[0].stream], f"the session of '{rival.subject}' has lost a device just like it")
        else:
            claim.may_leave_twin = describe(live[0].stream, live[0].info, hints).profile.stale_twin
            if roster.take(claim, live[0]):
                return live[0]
    return None


def _live(streams: list[Found], hints: Hints, stop: threading.Event, alone: bool) -> list[Connection]:
    connections = []
    for stream in streams:
        refuse_unusable(stream, hints)
        with suppress(Lost):
            connection = Connection(stream, stop)
            if alone:
                describe(stream, connection.info, hints)  # a wrong flag must not set a player going
            connection.open()
            connections.append(connection)
    return connections if alone else speaking(connections, stop)


def _rival(claim: Claim, connection: Connection, streams: list[Found]) -> Claim | None:
    """A session whose restarted device this may be. Naming the very outlet settles that."""
    stream, visible = connection.stream, {each.uid for each in streams}
    if claim.confirmed == stream.uid or claim.wanted.startswith(f"{stream.name}@{stream.uid[:4]}"):
        return None
    make = Make(stream.name, stream.host, stream.source_id, layout_digest(stream, connection.info))
    lost = (c for c in claim.roster.others(claim) if c.identity and c.identity["uid"] not in visible)
    return next((other for other in lost if other.make == make), None)


def ask(claim: Claim, streams: list[Found], doubt: str) -> None:
    """Puts it to the operator whether one of `streams` is this session's."""
    candidates = tuple(map(exact_address, streams))
    text = (
        f"The stream {' or '.join(candidates)} could be another patient's: {doubt}. "
        "Check who wears it, and then confirm it in the monitor or with 'streamer control confirm'."
    )
    if claim.question != (question := Question(text, candidates)):
        log.warning("The session of '%s' waits. %s", claim.subject, text)
        claim.question = question


def likeliest(streams: list[Found]) -> list[Found]:
    """A headset's markers and accelerometer may share its name."""
    regular = [stream for stream in streams if stream.numeric and stream.rate]
    return [stream for stream in regular if stream.type.casefold() == "eeg"] or regular or streams


def _waiting(name: str, streams: list[Found], silent: bool) -> str:
    if silent:
        return f"Waiting for the stream '{name}': it is visible, but sends nothing. Check the amplifier and firewall."
    if not streams:
        return f"Waiting for the stream '{name}'. No stream is visible yet."
    names = {stream.name.casefold(): stream.name for stream in streams}
    near = [f" Did you mean '{printable(names[n])}'?" for n in get_close_matches(name.casefold(), names, 1, 0.85)]
    return f"Waiting for the stream '{name}'. Visible now: {some(streams, 20)}.{''.join(near)}"


def speaking(connections: list[Connection], stop: threading.Event) -> list[Connection]:
    """Those that send samples. Their samples stay queued, so the one that is chosen loses none."""
    deadline = time.monotonic() + _LISTEN
    while time.monotonic() < deadline and not all(c.has_samples() for c in connections) and not stop.wait(0.02):
        pass
    return [connection for connection in connections if connection.has_samples()]
