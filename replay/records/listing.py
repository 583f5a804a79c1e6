"""What a folder of records holds, from each one's first and last blocks."""

import os
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import msgspec

from nodes import system
from nodes.errors import BadInput
from replay.records.blocks import DAMAGE, PREAMBLE, read_blocks
from replay.records.contents import HEADER, LOSS, MAX_SECONDS, OUTCOME, RESULT, Header, decode_result
from replay.records.reading import SUFFIX, read_header, refusing_false, survey

_TAIL = 1 << 12  # bytes that are read first; then eight times as many, until the last results are among them
_LONGEST_TAIL = 1 << 27


class LastWord(msgspec.Struct):
    """What matters here of a model's last prediction, or of the last progress report of a session with none."""

    session: str
    clean_seconds: float
    final: bool
    model: str | None = None
    status: str = ""
    label: str | None = None
    without: tuple[str, ...] = ()
    caution: str | None = None


class _Outcome(msgspec.Struct):
    error: str | None = None
    record_error: str | None = None


@dataclass
class Listed:
    path: Path
    written: float = 0.0  # Unix time
    size: int = 0
    header: Header | None = None  # None if the record cannot be read
    seconds: float = 0.0  # gaps included
    events_before: int = 0  # in the session's earlier files
    last_words: dict[str, LastWord] = field(default_factory=dict)  # by each model's session
    ended: bool = False  # the signal came to its end
    closed: bool = False  # and so did scoring
    in_use: bool = False
    damaged: bool = False
    incomplete: bool = False  # the disk failed while it was written
    note: str | None = None  # what went wrong

    @property
    def started(self) -> float:
        try:
            return datetime.fromisoformat(self.header.started).timestamp() if self.header else self.written
        except (ValueError, OverflowError, OSError):
            return self.written

    @property
    def predictions(self) -> list[LastWord]:
        return [self.last_words[session] for session in sorted(self.last_words) if self.last_words[session].status]

    @property
    def clean_seconds(self) -> float | None:
        return self.last_words[min(self.last_words)].clean_seconds if self.last_words else None

    @property
    def ending(self) -> str:
        if self.damaged or self.incomplete:
            return "damaged" if self.damaged else "incomplete"
        return "ended" if self.closed else "recording" if self.in_use else "cut off"


def list_records(folder: Path, since: float = 0.0) -> list[Listed]:
    """Those that were written to after the Unix time `since`, oldest first. One that is damaged says so."""
    try:
        paths = [Path(entry.path) for entry in os.scandir(folder) if entry.name.lower().endswith(SUFFIX)]
    except OSError as error:
        raise BadInput(f"Cannot list the records in {folder}: {error.strerror}. Name their folder.") from error
    listed = [record for path in paths if not path.name.startswith(".") and (record := _glance(path, since))]
    # The parts of one session share their start, and a part that was copied back has the newest time of writing.
    return sorted(listed, key=lambda record: (record.started, record.events_before, record.written, record.path))


def check_whole(listed: list[Listed], budget: int | None) -> int:
    """Looks for damage within the records that changed last, up to `budget` bytes. Gives how many it left."""
    left = 0
    for record in sorted(listed, key=lambda record: -record.written):
        if not record.header:
            continue
        if budget is not None and record.size > budget:
            left += 1
            continue
        budget = None if budget is None else budget - record.size
        try:
            if damage := survey(record.path, record.header).damage:
                record.damaged, record.note = True, f"{len(damage)} damaged block(s), first at {damage[0]:.1f} s"
        except (BadInput, OSError) as error:
            _condemn(record, error)
    return left


def _condemn(record: Listed, error: Exception) -> None:
    record.header, record.damaged = None, True
    record.note = getattr(error, "strerror", None) or str(error).replace(str(record.path), record.path.name)


def _glance(path: Path, since: float) -> Listed | None:
    record = Listed(path)
    try:
        status = path.stat()
        record.written, record.size = status.st_mtime, status.st_size
        if since and record.written < since:
            return None
        if not path.is_file():
            raise BadInput("It is not an ordinary file.")
        record.header = read_header(path)
        with path.open("rb") as file, refusing_false(path):
            record.events_before = next((b.number for b in read_blocks(file) if b.kind not in (HEADER, DAMAGE)), 0)
            _read_tail(record, record.header, file)
            record.in_use = not record.closed and not system.lock(file.fileno())
    except (BadInput, OSError) as error:
        _condemn(record, error)
    return record


def _read_tail(record: Listed, header: Header, file: BinaryIO) -> None:
    tail, outcome, loss = _TAIL, None, None
    speakers = sum(bool(model.get("id")) or model.get("config") == "collect" for model in header.models)
    while True:
        start, signal = max(PREAMBLE.size, record.size - tail), False
        for block in read_blocks(file, start):
            if block.kind == DAMAGE:
                record.damaged |= block.start > start or start == PREAMBLE.size  # we may have begun within a block
                continue
            if not -1 < block.t < MAX_SECONDS:
                raise ValueError("a time is out of range")
            record.seconds, signal = max(record.seconds, block.t), signal or block.kind != RESULT
            record.ended |= block.kind == b"E"
            topic, payload = decode_result(block.payload) if block.kind == RESULT else ("", {})
            if topic in ("prediction", "progress"):
                word = msgspec.convert(payload, LastWord)
                record.last_words[word.session] = word
            elif topic == OUTCOME:
                outcome = msgspec.convert(payload, _Outcome)
            elif topic == LOSS:  # the last sync comes after the outcome
                loss = msgspec.convert(payload, _Outcome).record_error
        if (signal and len(record.last_words) >= speakers) or start == PREAMBLE.size or tail >= _LONGEST_TAIL:
            break
        tail *= 8
    finals = [word.final for word in record.last_words.values()]
    record.closed = bool(outcome) or (record.ended and len(finals) >= speakers and all(finals))
    loss = (outcome.record_error if outcome else None) or loss
    record.incomplete, record.note = record.closed and bool(loss), loss or (outcome.error if outcome else None)
