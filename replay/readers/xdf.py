"""XDF, as LabRecorder writes it, read by pyxdf. The EEG stream is described just as it would be live."""

import gzip
import io
import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from typing import Any
from xml.etree import ElementTree

import numpy as np

from nodes.channels.resolve import Declared
from nodes.lsl.description import describe
from nodes.lsl.discovery import Found
from nodes.messages import Array, Mark
from replay.readers.contents import MAX_WHOLE_BYTES, Contents, Request, Unreadable, check_memory, check_size, in_blocks
from replay.readers.stamps import stamped_stretches
from replay.readers.time_column import measured_rate
from replay.timeline import Stretch, time_of

_STREAM_HEADER = 2
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")  # lets a reader find its feet after damage
Stream = dict[str, Any]


def read(request: Request) -> Contents:
    import pyxdf

    check_memory(request.path)
    with (gzip.open if request.path.suffix.lower() in (".gz", ".xdfz") else open)(request.path, "rb") as file:
        data = file.read(MAX_WHOLE_BYTES if isinstance(file, gzip.GzipFile) else -1)
    end, headers = _survey(data)
    warnings = ["it is cut short, or damaged at its end. Reading its whole chunks."] if end < len(data) else []
    with _errors() as errors, np.errstate(all="ignore"):
        streams, _ = pyxdf.load_xdf(io.BytesIO(data[:end]), dejitter_timestamps=False)
    if errors:
        warnings.append("it has damaged chunks, which are left out.")
    stream = _choose(streams, request)
    header, stamps = headers[stream["info"]["stream_id"]], stream["time_stamps"]
    rate = float(_field(stream, "nominal_srate") or 0) or request.rate
    check_size(stream["time_series"].shape[1], rate)
    name, kind, host, source, uid = (_field(stream, key) for key in ("name", "type", "hostname", "source_id", "uid"))
    found = Found(name, kind, host, source, uid, stream["time_series"].shape[1], rate or 0, 0, 0, None)
    description = describe(found, _Node([header]), request.hints)
    rate = rate or description.profile.rate or measured_rate(stamps)
    if rate and (measured := measured_rate(stamps)) and abs(measured / rate - 1) > 0.03:
        warnings.append(f"its timestamps show {measured:.4g} samples a second, not {rate:g}.")
    stretches = stamped_stretches(stamps, rate) if rate else []
    marks = [mark for other in streams for mark in _marks(other, stamps, stretches, rate)] if rate else []
    channels = description.signal.channels
    return Contents(
        "XDF",
        [Declared(channel.label) for channel in channels],
        rate,
        len(stamps),
        in_blocks(stream["time_series"]),
        marks,
        stretches,
        stamps,
        [f"The signal is the stream {found.name!r}, one of {len(streams)}, with the profile {description.device}."],
        warnings,
        channels,
    )


def _survey(data: bytes) -> tuple[int, dict[int, ElementTree.Element]]:
    """Where the last whole chunk ends, and the streams' headers. pyxdf makes up the values of a cut sample."""
    if not data.startswith(b"XDF:"):
        raise Unreadable("it does not begin as an XDF file does. Copy it again.")
    at, headers = 4, {}
    while at < len(data):
        start = at + 1 + data[at]
        end = start + int.from_bytes(data[at + 1 : start], "little")
        if data[at] not in (1, 4, 8) or not start + 2 <= end <= len(data):
            if (boundary := data.find(_BOUNDARY, at + 16)) < 0:
                break
            at = boundary + len(_BOUNDARY)
            continue
        if struct.unpack_from("<H", data, start)[0] == _STREAM_HEADER:
            header = ElementTree.fromstring(data[start + 6 : end].decode(errors="replace"))
            if (header.findtext("type") or "").strip().casefold() == "eeg":
                check_size(int(header.findtext("channel_count") or 0))
            headers[struct.unpack_from("<I", data, start + 2)[0]] = header
        at = end
    return at, headers


@contextmanager
def _errors() -> Iterator[list[logging.LogRecord]]:
    """pyxdf logs damage and carries on."""
    logger, handler = logging.getLogger("pyxdf"), BufferingHandler(1 << 30)
    handler.setLevel(logging.ERROR)
    logger.addHandler(handler)
    passed_on, logger.propagate = logger.propagate, False
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
        logger.propagate = passed_on


def _field(stream: Stream, name: str) -> str:
    return ((stream["info"].get(name) or [""])[0] or "").strip()


def _choose(streams: list[Stream], request: Request) -> Stream:
    numeric = [s for s in streams if _field(s, "channel_format") != "string" and len(s["time_stamps"])]
    if not numeric:
        raise Unreadable("it holds no stream of samples. Choose a recording with EEG in it.")
    if request.choice is not None:
        likely = [s for s in numeric if request.choice in (_field(s, "name"), str(s["info"]["stream_id"]))]
    else:
        regular = [s for s in numeric if float(_field(s, "nominal_srate") or 0)]
        typed = [s for s in regular or numeric if _field(s, "type").casefold() == "eeg"]
        likely = typed or regular
    if len(likely) != 1:
        listed = "; ".join(f"{s['info']['stream_id']}: {_field(s, 'name')!r} ({_field(s, 'type')!r})" for s in numeric)
        raise Unreadable(
            f"it is not plain which stream is the EEG. It has {listed}. Name or number it: {request.path.name}#NAME"
        )
    return likely[0]


def _marks(stream: Stream, stamps: Array, stretches: list[Stretch], rate: float) -> Iterator[Mark]:
    """Markers go by the sample that they fell on, since the true rate is never quite the nominal one."""
    irregular = not float(_field(stream, "nominal_srate") or 0) and "marker" in _field(stream, "type").casefold()
    if _field(stream, "channel_format") != "string" and not irregular:
        return
    rising = np.fmax.accumulate(stamps)
    for stamp, values in zip(stream["time_stamps"], stream["time_series"], strict=True):
        sample = max(0, int(np.searchsorted(rising, stamp, "right")) - 1)
        text = " ".join(value if isinstance(value, str) else f"{value:.15g}" for value in values).strip()
        if text:
            yield Mark(max(0.0, time_of(stretches, sample, rate) + float(stamp - rising[sample])), text)


class _Node:
    """An XML element with the methods of pylsl's. `siblings` begins with the element itself."""

    def __init__(self, siblings: list[ElementTree.Element]) -> None:
        self.siblings = siblings

    def empty(self) -> bool:
        return not self.siblings

    def name(self) -> str:
        return self.siblings[0].tag if self.siblings else ""

    def first_child(self) -> "_Node":
        return _Node(list(self.siblings[0]) if self.siblings else [])

    def next_sibling(self) -> "_Node":
        return _Node(self.siblings[1:])

    def child(self, name: str) -> "_Node":
        return _Node([child for child in self.first_child().siblings if child.tag == name])

    def desc(self) -> "_Node":
        return self.child("desc")

    def child_value(self, name: str | None = None) -> str:
        node = self.child(name) if name else self
        return (node.siblings[0].text or "") if node.siblings else ""
