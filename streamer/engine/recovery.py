"""Taking a session up again after the acquiring process, or the whole engine, died."""

import logging
import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import msgspec

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Signal
from replay.records.blocks import DAMAGE, Block, read_blocks
from replay.records.contents import DEVICE, RESULT, Header
from replay.records.reading import SUFFIX, events, read_header
from replay.records.writing import RecordWriter, claim
from streamer.engine.backlog import Backlog
from streamer.engine.feed import Timeline
from streamer.engine.protocol import Live, Open, Order

log = logging.getLogger(__name__)
Recorded: TypeAlias = dict[str, dict[str, int]]  # by each model's session, then topic: how many results
RESUME_WITHIN_SECONDS = 3600.0  # later than this, the cap is likely to be on another head


@dataclass
class TakenUp:
    signal: Signal
    identity: dict[str, str]
    timeline: Timeline
    backlog: Backlog
    recorded: Recorded
    written: float  # when the last signal came, by the wall clock


def take_up(opened: Open) -> TakenUp | None:
    """What is known of the session so far, from its record or else from the supervisor. None if it never began."""
    live = opened.order.source
    assert isinstance(live, Live)
    taken = None
    if opened.again and live.record and Path(live.record).is_file():
        try:
            taken = _from_record(Path(live.record))
        except (BadInput, OSError) as error:
            if opened.signal is None and not _discard_if_empty(Path(live.record), error):
                raise BadInput(f"Cannot go on with the record {live.record}: {error}") from error
    if opened.signal is None or (taken and taken.backlog.number >= opened.number):
        return taken
    # Events that the graph has seen are in no record, so the session goes on from its last checkpoint.
    timeline = Timeline(opened.signal.rate)
    timeline.clock.origin, timeline.samples = opened.t, round(opened.seconds * opened.signal.rate)
    writer = taken.backlog.writer if taken else None
    if writer:
        writer.number = writer.stored = opened.number
    recorded = taken.recorded if taken else {}
    return TakenUp(
        opened.signal, opened.identity or {}, timeline, Backlog(writer, opened.number), recorded, time.time()
    )


def _discard_if_empty(path: Path, error: Exception) -> bool:
    """A process that died while it created the record left no header, and so no signal either."""
    if empty := isinstance(error, BadInput) and path.stat().st_size == 0:
        path.unlink()
    return empty


def _from_record(path: Path) -> TakenUp:
    header, written = read_header(path), path.stat().st_mtime
    timeline, backlog = Timeline(header.rate), Backlog(None)
    recorded: Recorded = {}
    identity, end = dict(header.identity), 0

    def blocks() -> Iterator[Block]:
        nonlocal end
        with path.open("rb") as file:
            for block in read_blocks(file):
                end = block.end
                if block.kind == RESULT:
                    topic, payload = msgspec.json.decode(block.payload)
                    recorded.setdefault(payload["session"], {})[topic] = payload["seq"] + 1
                elif block.kind == DEVICE:
                    identity.update(msgspec.json.decode(block.payload))
                elif block.kind != DAMAGE:
                    backlog.signpost(block.number, block.start)
                yield block

    for event in events(blocks()):
        timeline.follow(event.message)
        backlog.number = event.number + 1
    backlog.writer = RecordWriter.reopen(path, backlog.number, end)
    return TakenUp(header.signal, identity, timeline, backlog, recorded, written)


def unfinished(folder: Path, models: Sequence[str | None], streams: Sequence[str]) -> list[Order]:
    """The sessions that `--resume` goes on with: each stream's newest, if it was cut off within the last hour."""
    newest: dict[str, tuple[Header, Path]] = {}
    for path in sorted(folder.glob(f"*{SUFFIX}"), key=lambda path: path.stat().st_mtime):
        if time.time() - path.stat().st_mtime < RESUME_WITHIN_SECONDS:
            try:
                header = read_header(path)
                newest[header.stream] = header, path
            except BadInput as error:
                log.warning("%s", error)
    orders = []
    for header, path in newest.values():
        if (streams and header.stream not in streams) or _in_use(path) or _complete(path):
            continue
        if (used := [model["id"] for model in header.models]) != list(models):
            raise BadInput(f"{path} was being scored with {', '.join(map(str, used))}. Resume with the same --model.")
        live = Live(header.stream, tuple(header.markers), header.duration, str(path.resolve()))
        orders.append(Order(header.session, header.subject, live, msgspec.convert(header.hints, Hints)))
    return orders


def _in_use(path: Path) -> bool:
    descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)
    try:
        return not claim(descriptor)
    finally:
        os.close(descriptor)


def _complete(path: Path) -> bool:
    """Whether the session ended and every model that was publishing had its last word."""
    ended, finals = False, {}
    with path.open("rb") as file:
        for block in read_blocks(file):
            ended |= block.kind == b"E"
            if block.kind == RESULT and "final" in (payload := msgspec.json.decode(block.payload)[1]):
                finals[payload["session"]] = payload["final"]
    return ended and all(finals.values())
