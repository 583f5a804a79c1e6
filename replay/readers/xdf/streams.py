"""Loads the streams of an XDF file, through pyxdf."""

import gzip
import io
import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from nodes.messages import Array
from replay.readers.contents import MAX_WHOLE_BYTES, Unreadable, check_memory, check_size
from replay.readers.xdf.offsets import across_jumps

_STREAM_HEADER = 2
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")  # lets a reader find its feet after damage


class Chunk(NamedTuple):
    place: int  # among all streams' chunks, in the order in which the recorder wrote them
    samples: int


@dataclass(frozen=True)
class Stream:
    number: int
    header: ElementTree.Element
    stamps: Array  # on the recorder's clock, as far as the file's clock offsets tell
    values: Any  # an array, or rows of text
    chunks: list[Chunk]
    is_synchronised: bool  # whether it has clock offsets

    def field(self, path: str) -> str:
        return (self.header.findtext(path) or "").strip()

    @property
    def rate(self) -> float:
        return float(self.field("nominal_srate") or 0)

    @property
    def is_text(self) -> bool:
        return self.field("channel_format") == "string"


def load_streams(path: Path, warnings: list[str]) -> list[Stream]:
    """Those that hold samples."""
    import pyxdf

    check_memory(path)
    with (gzip.open if path.suffix.lower() in (".gz", ".xdfz") else open)(path, "rb") as file:
        data = file.read(MAX_WHOLE_BYTES + 1 if isinstance(file, gzip.GzipFile) else -1)
    if len(data) > MAX_WHOLE_BYTES:
        raise Unreadable(f"it unpacks to over {MAX_WHOLE_BYTES >> 20:,} MiB, the limit for XDF. Export it as EDF.")
    end, headers = _survey(data)
    if end < len(data):
        warnings.append("it is cut short, or damaged at its end. Reading its whole chunks.")
    written: list[tuple[int, Array]] = []  # each chunk's stream, and its timestamps as they were sent

    def on_chunk(values: Any, stamps: Array, header: Any, number: int) -> tuple[Any, Array, Any]:
        written.append((number, stamps))
        return values, stamps, header

    with _errors() as errors, np.errstate(all="ignore"):
        loaded, _ = pyxdf.load_xdf(io.BytesIO(data[:end]), on_chunk=on_chunk, dejitter_timestamps=False)
    if errors:
        warnings.append("it has damaged chunks, which are left out.")
    return [_stream(stream, headers, written) for stream in loaded if len(stream["time_stamps"])]


def _stream(
    loaded: dict[str, Any], headers: dict[int, ElementTree.Element], written: list[tuple[int, Array]]
) -> Stream:
    number, stamps = loaded["info"]["stream_id"], loaded["time_stamps"]
    own = {place: sent for place, (stream, sent) in enumerate(written) if stream == number and len(sent)}
    times, offsets = np.array(loaded["clock_times"]), np.array(loaded["clock_values"])
    with np.errstate(all="ignore"):
        mended = across_jumps(np.concatenate(list(own.values()))[: len(stamps)], times, offsets)
    chunks = [Chunk(place, len(sent)) for place, sent in own.items()]
    stamps = stamps if mended is None else mended
    return Stream(number, headers[number], stamps, loaded["time_series"], chunks, bool(len(times)))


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
