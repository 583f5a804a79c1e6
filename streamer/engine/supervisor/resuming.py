"""Which sessions `--resume` goes on with. It names each one that it leaves."""

import logging
import os
import stat
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.lsl.roster import Identity, Make
from replay.records.blocks import read_blocks
from replay.records.contents import DEVICE, RESULT, SAMPLE_KINDS, TALLY, decode_result
from replay.records.file import RecordFile
from replay.records.listing import Listed, list_records
from replay.records.reading import check_block, refusing_false
from replay.records.state import RecordState, RecordStatus
from streamer.engine.wire.orders import Live, Order
from streamer.engine.wire.protocol import SourceStatus

log = logging.getLogger(__name__)
WITHIN_SECONDS = 3600.0  # later than this, the cap is likely to be on another head
_NAMED_WITHIN_SECONDS = 86400.0


class Unfinished(NamedTuple):
    order: Order
    status: SourceStatus
    ended: bool  # its signal is whole, and only scoring is left


class _Numbered(msgspec.Struct):
    """What the ledger counts on in a recorded message."""

    session: str
    seq: int
    of: str = ""
    ordinal: int = 0
    t: float = 0.0


def unfinished(folder: Path, models: Sequence[str | None], streams: Sequence[str]) -> Iterator[Unfinished]:
    """Oldest first. With `streams`, only sessions on those."""
    listed = list_records(folder, since=time.time() - _NAMED_WITHIN_SECONDS)
    for k, record in enumerate(listed):
        if not (header := record.header):
            log.warning("%s is not resumed. %s", record.path, record.note)
        elif not record.closed and (not streams or header.stream in streams):
            try:
                yield _take_up(record, listed[k + 1 :], models)
            except (BadInput, OSError) as error:
                reason = getattr(error, "strerror", None) or str(error).rstrip(".")
                log.warning("The session of '%s' in %s is not resumed: %s.", header.subject, record.path, reason)


def _take_up(record: Listed, later: list[Listed], models: Sequence[str | None]) -> Unfinished:
    header, path = record.header, record.path.resolve()
    assert header
    if not path.stat().st_mode & stat.S_IWUSR:
        raise BadInput("its record is write-protected, as it also is when a session ends on a full disk")
    RecordFile.reopen(path).close()
    if time.time() - record.written > WITHIN_SECONDS:
        raise BadInput("it was cut off over an hour ago")
    if (used := [model["id"] for model in header.models]) != list(models):
        raise BadInput(f"it needs the same --model as before: {', '.join(map(str, used))}")
    with refusing_false(path):
        (identity, heard), hints = _device(record), msgspec.convert(header.hints, Hints)
        if not (identity.keys() >= {*Make._fields, "uid"} and identity.get("doubles", "").isdecimal()):
            raise ValueError("it does not say which device it is of")
    for other in filter(None, (each.header for each in later)):
        if other.session == header.session:
            raise BadInput("it went on in another file")
        taken = other.stream == header.stream or other.identity.get("uid") == identity["uid"]
        if (taken or other.subject == header.subject) and not record.ended:
            raise BadInput(f"its stream or its subject has had a later session, of '{other.subject}'")
        if all(other.identity.get(key) == identity[key] for key in Make._fields) and identity["doubles"] == "0":
            identity = identity | {"doubles": "1"}  # a new outlet may be that patient's, so the operator is asked
    live = Live(header.stream, tuple(header.markers), header.duration, os.fspath(path))
    status = SourceStatus(None, 0.0, RecordStatus(RecordState.WRITING, os.fspath(path)), identity, heard)
    return Unfinished(Order(header.session, header.subject, live, hints), status, record.ended)


def _device(record: Listed) -> tuple[Identity, float]:
    """Its latest identity, and when it last sent. A record is also written to while its device is silent."""
    assert record.header
    identity, silent = record.header.identity, False
    with record.path.open("rb") as file:
        for block in read_blocks(file):
            check_block(block, record.header)  # before it can reach a process that other sessions share
            if block.kind == RESULT:
                topic, payload = decode_result(block.payload)
                if (topic == TALLY) != bool(msgspec.convert(payload, _Numbered).of):
                    raise ValueError("a tally names no topic, or another message does")
            elif block.kind == DEVICE:
                identity = msgspec.json.decode(block.payload, type=Identity)
            silent = block.kind == DEVICE or (silent and block.kind not in SAMPLE_KINDS)
    heard = float(identity.get("heard", record.written)) if silent else record.written
    return {key: value for key, value in identity.items() if key != "heard"}, heard
