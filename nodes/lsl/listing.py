"""What is on the network, and what we would do with each stream."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from nodes.channels.profiles import load_profile
from nodes.channels.resolve import unknowns
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.lsl.connection import Connection, Lost
from nodes.lsl.description import PLAYER, describe, refuse_unusable
from nodes.lsl.discovery import Found, address, named, survey
from nodes.lsl.library import lsl
from nodes.messages import Array, Contact, Samples, Signal
from nodes.node import NodeSettings
from nodes.signal.contact import ContactCheck, rate_fault

_SIGN = "streamer-listing"  # the name and type of the stream that tells players that we are only looking
_LISTEN = 2.5  # seconds


def list_streams(hints: Hints, names: Sequence[str] = ()) -> list[dict[str, Any]]:
    """Listens briefly to each of `names`, or else to every stream, to measure its rate and check its unit."""
    load_profile(hints.device or "generic")
    stop = threading.Event()
    streams = [stream for stream in survey(stop) if stream.type != _SIGN]
    wanted = [stream for name in names for stream in named(streams, name)] if names else streams
    with ThreadPoolExecutor(max(1, min(64, len(wanted)))) as pool:
        try:
            return list(pool.map(lambda stream: _entry(stream, streams, hints, stop), wanted))
        finally:
            stop.set()


def _entry(stream: Found, streams: list[Found], hints: Hints, stop: threading.Event) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "name": stream.name,
        "address": address(stream, streams),
        "type": stream.type,
        "host": stream.host,
        "source_id": stream.source_id,
        "profile": None,
        "rate": stream.rate or None,
        "measured_rate": None,
        "channels": [],
        "missing": [],
    }
    if not stream.numeric:
        return entry
    try:
        refuse_unusable(stream, hints)
        connection = Connection(stream, stop)
        description = describe(stream, connection.info, hints)
        signal = description.signal
        entry |= {"profile": description.device, "rate": signal.rate, "missing": unknowns(signal.channels)}
        entry["channels"] = [
            {"label": c.label, "name": c.name, "kind": c.kind, "uv_per_unit": c.scale, "state": None}
            for c in signal.channels
        ]
        _add_measures(entry, signal, _listen(connection, stop))
    except BadInput as error:
        entry["missing"].append(str(error))
    except Lost:
        entry["missing"].append("It does not answer. Check that its program runs, and the firewall of its host.")
    return entry


def _listen(connection: Connection, stop: threading.Event) -> list[tuple[Array, Array]]:
    sign = None
    if not connection.info.desc().child(PLAYER).empty():
        sign = lsl().StreamOutlet(lsl().StreamInfo(_SIGN, _SIGN, 1, 0, "string", connection.stream.uid))
    connection.open()
    chunks: list[tuple[Array, Array]] = []
    deadline = time.monotonic() + _LISTEN
    while time.monotonic() < deadline and not stop.is_set() and len(chunks) < 10_000:
        chunks += connection.pull()
    connection.close()
    del sign
    return chunks


def _add_measures(entry: dict[str, Any], signal: Signal, chunks: list[tuple[Array, Array]]) -> None:
    if not chunks:
        entry["missing"].append("It sends no samples. It may be paused, or left over from an earlier start.")
        return
    data, stamps = (np.concatenate(parts) for parts in zip(*chunks, strict=True))
    known = np.flatnonzero(np.abs(stamps) < 1e15)
    if len(known) > 2 and (period := np.polyfit(known, stamps[known] - stamps[known[0]], 1)[0]) > 1e-7:
        entry["measured_rate"] = round(1 / float(period), 2)
        entry["missing"] += filter(None, [rate_fault(signal.rate, 1 / period)])
    samples = Samples(data * np.array([channel.scale or 1.0 for channel in signal.channels]))
    notes = [note for note in ContactCheck(NodeSettings(), signal).process(samples) if isinstance(note, Contact)]
    if notes and all(channel.scale for channel in signal.channels if channel.kind == "eeg"):
        entry["missing"] += filter(None, [notes[-1].fault])
        for number, channel in enumerate(entry["channels"], 1):
            channel["state"] = notes[-1].states.get(channel["name"] or f"channel {number}")


class ListingWatch:
    """Lets a player that has just started tell a listing from the consumer that it was waiting for."""

    def __init__(self, outlet: Any) -> None:
        self.outlet = outlet
        self.until = time.monotonic() + 3 * _LISTEN
        self.resolver = lsl().ContinuousResolver("source_id", outlet.get_info().uid(), forget_after=3 * _LISTEN)

    def only_looked(self) -> bool:
        if self.resolver and time.monotonic() > self.until:
            self.resolver = None
        return bool(self.resolver and not self.outlet.have_consumers() and self.resolver.results())
