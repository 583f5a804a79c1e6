"""What a folder of records holds, from each one's first and last blocks alone."""

import os
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

from nodes import system
from nodes.errors import BadInput
from replay.records.blocks import DAMAGE, PREAMBLE, read_blocks
from replay.records.contents import MAX_SECONDS, OUTCOME, RESULT, Header, decode_result
from replay.records.reading import SUFFIX, read_header, refusing_false

_TAIL = 1 << 12  # bytes that are read first; then eight times as many, until the last results are among them
_LONGEST_TAIL = 1 << 27
_SUMMING_UP = ("prediction", "progress")  # topics whose last message says how a session went


@dataclass
class Listed:
    path: Path
    written: float = 0.0  # Unix time
    header: Header | None = None  # None if the record cannot be read
    seconds: float = 0.0  # gaps included
    results: dict[str, dict[str, Any]] = field(default_factory=dict)  # the last, by each model's session
    ended: bool = False  # the signal came to its end
    closed: bool = False  # and so did scoring
    in_use: bool = False
    damaged: bool = False
    note: str | None = None  # what went wrong

    @property
    def started(self) -> float:
        try:
            return datetime.fromisoformat(self.header.started).timestamp() if self.header else self.written
        except (ValueError, OverflowError, OSError):
            return self.written


def list_records(folder: Path, since: float = 0.0) -> list[Listed]:
    """Those that were written to after the Unix time `since`, oldest first. One that is damaged says so."""
    try:
        paths = [Path(entry.path) for entry in os.scandir(folder) if entry.name.lower().endswith(SUFFIX)]
    except OSError as error:
        raise BadInput(f"Cannot list the records in {folder}: {error.strerror}. Check the folder.") from error
    listed = [record for path in paths if (record := _glance(path, since))]
    return sorted(listed, key=lambda record: (record.started, record.written))


def _glance(path: Path, since: float) -> Listed | None:
    record = Listed(path)
    try:
        record.written = path.stat().st_mtime
        if record.written < since:
            return None
        if not path.is_file():
            raise BadInput(f"{path} is not an ordinary file.")
        header = read_header(path)
        with path.open("rb") as file, refusing_false(path):
            _read_tail(record, header, file)
            record.in_use = not record.closed and not system.lock(file.fileno())
        record.header = header
    except (BadInput, OSError) as error:
        record.damaged, record.note = True, getattr(error, "strerror", None) or str(error)
    return record


def _read_tail(record: Listed, header: Header, file: BinaryIO) -> None:
    size, tail, outcome = os.fstat(file.fileno()).st_size, _TAIL, None
    scored = sum(bool(model.get("id")) or model.get("config") == "collect" for model in header.models)
    while True:
        start, signal = max(PREAMBLE.size, size - tail), False
        for block in read_blocks(file, start):
            if block.kind == DAMAGE:
                record.damaged |= block.start > start or start == PREAMBLE.size  # we may have begun within a block
                continue
            if not 0 <= block.t < MAX_SECONDS:
                raise ValueError("a time is out of range")
            record.seconds, signal = max(record.seconds, block.t), signal or block.kind != RESULT
            record.ended |= block.kind == b"E"
            if block.kind == RESULT:
                topic, payload = decode_result(block.payload)
                if topic in _SUMMING_UP:
                    record.results[str(payload.get("session"))] = payload
                outcome = payload if topic == OUTCOME else outcome
        if (signal and len(record.results) >= scored) or start == PREAMBLE.size or tail >= _LONGEST_TAIL:
            break
        tail *= 8
    finals = [result.get("final") for result in record.results.values()]
    record.closed = bool(outcome) or (record.ended and len(finals) >= scored and all(finals))
    if outcome:
        record.damaged |= bool(outcome.get("record_error"))
        record.note = outcome.get("record_error") or outcome.get("error")
