"""Opening a session record."""

import logging
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np

from nodes.channels.resolve import Declared, resolve
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Array, Channel, Clock, End, Gap, Mark, Message, Samples, Signal, Stall
from replay.recording import Recording
from replay.records.blocks import DAMAGE, MAGIC, PREAMBLE, VERSION, Block, read_blocks
from replay.records.contents import (
    BOOKKEEPING,
    DEVICE,
    HEADER,
    MAX_SECONDS,
    PAUSED,
    RESULT,
    SAMPLE_KINDS,
    Header,
    Unscored,
    decode_event,
    decode_result,
    sample_shape,
)

log = logging.getLogger(__name__)
SUFFIX = ".eegrec"
MISSING = "missing from the record"  # the reason of a gap that stands in for events
_BLOCK_SAMPLES = 4096
_MAX_EVENTS = 1 << 48


class Event(NamedTuple):
    number: int
    t: float
    message: Message


def is_record(path: str | os.PathLike[str]) -> bool:
    try:
        with open(path, "rb") as file:
            return Path(path).suffix.lower() == SUFFIX or file.read(len(MAGIC)) == MAGIC
    except OSError:
        return False


def read_header(path: str | os.PathLike[str]) -> Header:
    try:
        with open(path, "rb") as file:
            magic, version = PREAMBLE.unpack(file.read(PREAMBLE.size).ljust(PREAMBLE.size, b"\0"))
            if magic == MAGIC and version > VERSION:
                raise BadInput(
                    f"The record {path} has format version {version}, and this release reads up to {VERSION}. "
                    "Upgrade eeg-streamer."
                )
            # The header is written twice, since nothing else can be read without it.
            for block, _ in zip(read_blocks(file), range(8), strict=False):
                if block.kind == HEADER:
                    return msgspec.json.decode(block.payload, type=Header)
    except BadInput:
        raise
    except OSError as error:
        raise BadInput(f"Cannot read the record {path}: {error.strerror}. Check the path.") from error
    except (ValueError, RecursionError) as error:
        raise BadInput(f"The record {path} has a malformed header ({error}). Restore it from a copy.") from error
    raise BadInput(f"{path} is no session record, or is cut or damaged within its header. Restore it from a copy.")


def subject_of(path: str | os.PathLike[str]) -> str:
    """Whose recording a file is: a record says so, and any other goes by its name."""
    return read_header(path).subject if is_record(path) else Path(path).stem


def read_results(path: str | os.PathLike[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """The predictions and segments that were published, each with its topic."""
    read_header(path)
    with open(path, "rb") as file, refusing_false(path):
        for block in read_blocks(file):
            if block.kind == RESULT and (result := decode_result(block.payload))[0] not in BOOKKEEPING:
                yield result


@contextmanager
def refusing_false(path: str | os.PathLike[str]) -> Iterator[None]:
    """Damage breaks a checksum. A block that is false under a sound one puts the whole record in doubt."""
    try:
        yield
    except (ValueError, RecursionError) as error:
        raise BadInput(f"The record {path} is malformed: {error}. Restore it from a copy.") from error


def events(blocks: Iterable[Block]) -> Iterator[Event]:
    """What the session's source sent. A gap takes the place of events that are damaged or were never written."""
    expected, t = None, 0.0
    for block in blocks:
        if block.kind in (DAMAGE, HEADER, RESULT, DEVICE):
            expected = 0 if block.kind == HEADER and expected is None else expected
            continue
        message = decode_event(block.kind, block.payload)
        if expected is not None and block.number > expected:
            yield Event(block.number - 1, t, Gap(min(t, block.t), block.t, MISSING))
        expected, t = block.number + 1, block.t
        yield Event(block.number, block.t, message)


def open_record(path: str | os.PathLike[str], hints: Hints | None = None, paused: bool = False) -> Recording:
    """The record as its session's graph saw it. With `paused`, the samples of pauses are there too, under a mark."""
    header = read_header(path)
    signal, gains = _with_hints(header.signal, hints or Hints())
    for clash in _clashes(header.signal, signal):
        log.warning("%s: %s", path, clash)
    found = survey(path, header)
    if damage := found.damage:
        log.warning("%s has %d damaged block(s), first at %.1f s. Lost signal is a gap.", path, len(damage), damage[0])
    if not found.ended:
        log.warning("%s was not closed: it is read up to its last whole block, at %.1f s.", path, found.t)

    def blocks() -> Iterator[Message]:
        with open(path, "rb") as file:
            for message in _joined(_timeline(events(read_blocks(file)), header.rate, signal.rate, paused)):
                if gains is not None and isinstance(message, Samples):
                    message = Samples(message.data * gains, message.stamps)
                yield message

    return Recording(signal, (found.samples + paused * found.paused_samples) / signal.rate, blocks)


class Survey(NamedTuple):
    samples: int
    paused_samples: int
    damage: list[float]  # when each damaged stretch began
    ended: bool
    t: float


def survey(path: str | os.PathLike[str], header: Header) -> Survey:
    """Reads the whole record, and checks every event."""
    counts, damage, ended, t = dict.fromkeys(SAMPLE_KINDS, 0), [], False, 0.0
    with open(path, "rb") as file, refusing_false(path):
        for block in read_blocks(file):
            if block.kind == DAMAGE:
                damage.append(t)
            elif count := check_block(block, header):
                counts[block.kind] += count
            ended, t = ended or block.kind == b"E", max(t, block.t)
    return Survey(counts[b"S"], counts[b"U"], damage, ended, t)


def check_block(block: Block, header: Header) -> int:
    """Gives its count of samples. Raises `ValueError` for a block that we cannot have written."""
    if not (-1 < block.t < MAX_SECONDS and block.number < _MAX_EVENTS):
        raise ValueError("a time or a count is out of range")
    if block.kind in SAMPLE_KINDS:
        count, columns, *_ = sample_shape(block.kind, block.payload)
        if columns != len(header.channels):
            raise ValueError(f"a block holds {columns} channels, and the header names {len(header.channels)}")
        return count
    if block.kind not in (DAMAGE, HEADER, RESULT, DEVICE):
        decode_event(block.kind, block.payload)
    return 0


def _timeline(source: Iterable[Event], recorded_rate: float, rate: float, paused: bool) -> Iterator[Message]:
    stretch, clock = recorded_rate / rate, Clock(rate)
    skipped = 0  # samples of a pause that no gap has stood in for yet
    for _, _, message in source:
        if isinstance(message, Unscored):
            if not paused:
                skipped += len(message.samples.data)
                continue
            message = message.samples
        elif isinstance(message, Gap):
            start, end, skipped = message.start * stretch, message.end * stretch, 0
            if paused and message.reason == PAUSED:
                yield Mark(start, PAUSED, end - start)
                continue
            message = Gap(min(clock.t, end) if start < clock.t else start, end, message.reason, message.reset)
        elif isinstance(message, Mark):
            message = Mark(message.t * stretch, message.text, message.seconds * stretch)
        elif isinstance(message, End) or (paused and isinstance(message, Stall)):
            continue
        clock.follow(message)
        yield message
    if skipped:
        yield Gap(clock.t, clock.t + skipped / rate, PAUSED)


def _joined(messages: Iterable[Message]) -> Iterator[Message]:
    """Joins a live stream's small chunks, which makes replay faster and changes no result."""
    held: list[Samples] = []
    count = 0
    for message in messages:
        if held and (count >= _BLOCK_SAMPLES or not isinstance(message, Samples)):
            yield _join(held)
            held, count = [], 0
        if isinstance(message, Samples):
            held.append(message)
            count += len(message.data)
        else:
            yield message
    if held:
        yield _join(held)


def _join(chunks: list[Samples]) -> Samples:
    stamps = [chunk.stamps for chunk in chunks if chunk.stamps is not None]
    data = np.concatenate([chunk.data for chunk in chunks])
    return Samples(data, np.concatenate(stamps) if len(stamps) == len(chunks) else None)


def _with_hints(signal: Signal, hints: Hints) -> tuple[Signal, Array | None]:
    """Corrects what was wrong or unknown while recording. Also gives the factors that the samples then need."""
    if hints == Hints(rate=hints.rate):
        return Signal(signal.channels, hints.rate or signal.rate), None
    declared = [Declared(c.name or c.label, c.kind, scale=None if hints.unit else c.scale) for c in signal.channels]
    channels = tuple(
        Channel(old.label, new.name, new.kind, new.reference or old.reference, new.scale or old.scale)
        for new, old in zip(resolve(declared, hints), signal.channels, strict=True)
    )
    gains = np.array([(new.scale or 1) / (old.scale or 1) for new, old in zip(channels, signal.channels, strict=True)])
    return Signal(channels, hints.rate or signal.rate), gains


def _clashes(recorded: Signal, read: Signal) -> Iterator[str]:
    """A flag that other files of a cohort need reaches its records too."""
    if not math.isclose(recorded.rate, read.rate, rel_tol=1e-4):
        yield f"it was recorded at {recorded.rate:g} Hz, but --rate {read.rate:g} is used instead."
    pairs = list(zip(recorded.channels, read.channels, strict=True))
    if gains := [new.scale / old.scale for old, new in pairs if old.scale and new.scale and new.scale != old.scale]:
        yield f"it was recorded in microvolts, but --unit multiplies its samples by {gains[0]:g}."
    if moved := [(old.reference, new.reference) for old, new in pairs if old.reference not in (None, new.reference)]:
        yield f"it was recorded against {moved[0][0]}, but {moved[0][1]} is taken as the reference."
