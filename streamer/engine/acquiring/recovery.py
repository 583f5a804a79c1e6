"""Taking a session up again after the acquiring process, or the whole engine, died."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nodes.codec import pack
from nodes.errors import BadInput
from nodes.messages import Clock, Gap, Mark, Stall
from replay.records.blocks import Block, read_blocks
from replay.records.contents import LOSS, OUTCOME, RESULT, TALLY, Header, decode_result
from replay.records.file import RecordFile
from replay.records.reading import SUFFIX, events, read_header, refusing_false
from replay.records.state import RecordState
from replay.records.writing import RecordWriter
from streamer.engine.acquiring.feed import Feed
from streamer.engine.wire.orders import Live
from streamer.engine.wire.protocol import Note, Noted, Past
from streamer.engine.wire.timeline import PAUSE_NOTICE, Timeline

INTERRUPTED = "acquisition was interrupted"


@dataclass
class Recovered:
    """What a record holds."""

    header: Header
    timeline: Timeline
    file: RecordFile | None = None
    loss: str | None = None
    results: dict[tuple[str, str], dict[str, Any]] = field(default_factory=dict)  # the last, by session and topic
    notes: deque[Note] = field(default_factory=lambda: deque(maxlen=64))  # the last, which may be unpublished


def take_up(past: Past, live: Live, feed: Feed) -> None:
    """Begins `feed` where the record and the supervisor's memory say that it was, unless it never had begun."""
    path = past.status.record.path if past.status.record else live.record
    recovered, fault = None, ""
    try:
        recovered = _read(Path(path), feed.order.session) if path else None
    except (BadInput, OSError) as error:
        fault = getattr(error, "strerror", None) or str(error)
        if past.status.record and not past.header:
            raise BadInput(f"Cannot go on with the record {path}: {fault}") from error
    if not recovered and past.header:
        recovered = Recovered(past.header, Timeline(Clock(past.header.rate), number=past.checkpoint))
    if not recovered:
        return
    header, timeline, kept = recovered.header, recovered.timeline, recovered.timeline.number
    lost = kept < past.number or (not recovered.file and past.number > 0)
    timeline.number = max(kept, past.number)
    if path and lost and not recovered.file:  # its own name, in case the first part turns up and is put beside it
        path = re.sub(rf"(-from-\d+s)?{SUFFIX}$", f"-from-{past.t:.0f}s{SUFFIX}", path)
    writer = RecordWriter(Path(path), header, recovered.file, timeline.number) if path else None
    if writer and past.status.record and past.status.record.state == RecordState.INCOMPLETE:
        writer.lose(past.status.record.fault or "")
    elif writer and recovered.loss:
        writer.lose(recovered.loss)
    elif writer and lost and recovered.file:
        writer.lose("signal that the disk had not taken yet was lost in a crash")
    elif writer and lost:
        writer.lose(f"it could not be opened again after a crash ({fault}), and goes on in a new file")
    feed.begin(header.signal, timeline, writer)
    if lost:
        _bridge(past, feed, kept)
    feed.announce(header, [(topic, last) for (_, topic), last in recovered.results.items()])
    for note in recovered.notes:
        feed.host.up.send(Noted(feed.order.session, note))
    feed.add(Stall(feed.t, "Acquisition was interrupted. Reconnecting to the stream."))


def _bridge(past: Past, feed: Feed, kept: int) -> None:
    """The signal of the events from `kept` on is gone, but what the operator did among them is done again."""
    timeline, known = feed.timeline, past.status.timeline or feed.timeline
    for note in past.notes:
        if note.number >= kept:
            feed.add(note.message, publish=False)
    feed.add(Gap(min(feed.t, past.t), past.t, INTERRUPTED), publish=False)
    if known.paused_at is not None and timeline.paused_at is None:
        feed.add(Stall(known.paused_at, PAUSE_NOTICE), publish=False)
    ahead = past.t - known.clock.t
    timeline.samples = known.samples + round(ahead * timeline.clock.rate)
    timeline.last_stamp = None if known.last_stamp is None else known.last_stamp + ahead


def _read(path: Path, session: str) -> Recovered:
    file = RecordFile.reopen(path)
    try:
        header, end = read_header(path), 0
        if header.session != session:
            raise BadInput("another session's record has taken its place")
        recovered = Recovered(header, Timeline(Clock(header.rate)), file)

        def blocks() -> Iterator[Block]:
            nonlocal end
            with file.reader() as reader:
                for block in read_blocks(reader):
                    end = block.end
                    topic, payload = decode_result(block.payload) if block.kind == RESULT else (OUTCOME, {})
                    if topic == LOSS:
                        recovered.loss = str(payload.get("record_error"))
                    elif topic != OUTCOME:
                        recovered.results[payload["session"], payload["of"] if topic == TALLY else topic] = payload
                    yield block

        timeline = recovered.timeline
        with refusing_false(path):
            for number, _, message in events(blocks()):
                if isinstance(message, Gap | Mark):
                    recovered.notes.append(Note(number, *pack(message)))
                timeline.number = number
                timeline.follow(message)
        file.cut(end)  # a half-written last block
        return recovered
    except BaseException:
        file.close()
        raise
