"""What a record's blocks hold. Stored files depend on every name here: a change needs a new format version."""

import struct
from datetime import datetime
from typing import Annotated, Any

import numpy as np
from msgspec import Meta, Struct, convert, json

from nodes.channels.profiles import MAX_CHANNELS, MAX_RATE
from nodes.messages import Channel, End, Gap, Mark, Message, Samples, Signal, Stall

HEADER, RESULT, DEVICE = b"H", b"R", b"D"
SAMPLE_KINDS = (b"S", b"U")
MAX_SECONDS = 1e8  # three years: a later time is false
TALLY = "tally"  # the topic of a result that only notes the `seq` of a message which is not kept
OUTCOME = "outcome"  # the topic of a record's last result, which says how the session went
LOSS = "loss"  # the topic of a result that says why the record is incomplete
BOOKKEEPING = (TALLY, OUTCOME, LOSS)  # these were never published
PAUSED = "paused"  # the reason of the gap that scoring sees in place of a pause
_ROUNDING = 1e-3  # seconds by which a gap of no length may end before it starts
_SHAPE = struct.Struct("<IIB?")  # samples, channels, bytes a value, whether timestamps follow


class Unscored(Message, frozen=True):
    """Samples that came during a pause. They are recorded, and kept from the graph."""

    samples: Samples


class Header(Struct, frozen=True):
    subject: str
    session: str
    started: str  # ISO 8601, with the time zone
    stream: str
    rate: Annotated[float, Meta(ge=1, le=MAX_RATE)]
    channels: Annotated[list[dict[str, Any]], Meta(min_length=1, max_length=MAX_CHANNELS)]
    identity: dict[str, str]  # what tells this device from others
    metadata: str  # the stream's own XML
    hints: dict[str, Any]
    markers: list[str]
    duration: float | None
    models: list[dict[str, Any]]  # id, classes and graph of each
    software: str

    def __post_init__(self) -> None:
        datetime.fromisoformat(self.started)
        if any(channel.scale == 0 for channel in self.signal.channels):
            raise ValueError("a channel's scale is 0")

    @property
    def signal(self) -> Signal:
        return Signal(convert(self.channels, tuple[Channel, ...]), self.rate)


class _Segment(Struct):
    """What an export reads of one."""

    end: Annotated[float, Meta(ge=-1, le=MAX_SECONDS)]
    reason: str


_CHANNEL = ("label", "name", "kind", "reference", "scale")
_NOTES: dict[bytes, tuple[Any, tuple[str, ...]]] = {
    b"G": (Gap, ("start", "end", "reason", "reset")),
    b"M": (Mark, ("t", "text", "seconds")),
    b"W": (Stall, ("t", "reason")),
    b"E": (End, ("t",)),
}
_KINDS = {cls: kind for kind, (cls, _) in _NOTES.items()}


def describe_channels(signal: Signal) -> list[dict[str, Any]]:
    return [{key: getattr(channel, key) for key in _CHANNEL} for channel in signal.channels]


def encode_event(event: Message) -> tuple[bytes, bytes]:
    """A block's kind and payload."""
    if isinstance(event, Unscored):
        return b"U", encode_event(event.samples)[1]
    if isinstance(event, Samples):
        data = event.data if event.data.dtype == np.float32 else event.data.astype("<f8", copy=False)
        stamps = b"" if event.stamps is None else event.stamps.astype("<f8", copy=False).tobytes()
        return b"S", _SHAPE.pack(*data.shape, data.itemsize, event.stamps is not None) + data.tobytes() + stamps
    kind = _KINDS[type(event)]
    fields = {key: getattr(event, key) for key in _NOTES[kind][1]}
    return kind, json.encode(fields, enc_hook=lambda number: number.item())


def decode_event(kind: bytes, payload: bytes) -> Message:
    """Raises `ValueError` for a payload that we cannot have written."""
    if kind in _NOTES:
        cls, keys = _NOTES[kind]
        note = json.decode(payload, type=cls)
        times = [value for key in keys if isinstance(value := getattr(note, key), float)]
        backwards = isinstance(note, Gap) and note.end < note.start - _ROUNDING
        if backwards or not all(-_ROUNDING < t < MAX_SECONDS for t in times):
            raise ValueError("a time is out of range")
        return note
    count, channels, width, stamped = sample_shape(kind, payload)
    data = np.frombuffer(payload, f"<f{width}", count * channels, _SHAPE.size).reshape(count, channels).copy()
    stamps = np.frombuffer(payload, "<f8", count, _SHAPE.size + data.nbytes).copy() if stamped else None
    return Unscored(Samples(data, stamps)) if kind == b"U" else Samples(data, stamps)


def sample_shape(kind: bytes, payload: bytes) -> tuple[int, int, int, bool]:
    if kind not in SAMPLE_KINDS or len(payload) < _SHAPE.size:
        raise ValueError("a block is of no known kind")
    count, channels, width, stamped = _SHAPE.unpack_from(payload)
    if width not in (4, 8) or len(payload) != _SHAPE.size + count * (channels * width + 8 * stamped):
        raise ValueError("a block does not hold as many samples as it says")
    return count, channels, width, stamped


def decode_result(payload: bytes) -> tuple[str, dict[str, Any]]:
    topic, message = json.decode(payload, type=tuple[str, dict[str, Any]])
    if topic.startswith("segment"):
        convert(message, _Segment)
    return topic, message
