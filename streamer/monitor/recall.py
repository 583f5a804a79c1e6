"""What a session published before the monitor joined it, read back from its record."""

from collections.abc import Iterator
from typing import Any

import msgspec

from nodes.messages import Gap, Mark
from replay.records.blocks import read_blocks
from replay.records.contents import PAUSED, RESULT, decode_event
from streamer.monitor.session import Session

_GAP_OR_MARK = (b"G", b"M")


def recall(session: Session, record: str) -> Session:
    """The session as its record tells it: predictions, segments and events."""
    past = Session(session.id, session.subject, [])
    for message in _published(record):
        past.add_new(message)
    return past


def _published(record: str) -> Iterator[dict[str, Any]]:
    with open(record, "rb") as file:
        for block in read_blocks(file):
            note = decode_event(block.kind, block.payload) if block.kind in _GAP_OR_MARK else None
            if isinstance(note, Mark):
                yield _event("mark", note.t, note.t + note.seconds, note.text)
            elif isinstance(note, Gap):
                kind = "reset" if note.reset else "pause" if note.reason == PAUSED else "gap"
                yield _event(kind, note.start, note.end, note.reason)
            elif block.kind == RESULT:
                topic, payload = msgspec.json.decode(block.payload)
                if topic in ("prediction", "segment"):  # a record also keeps books of its own
                    yield {**payload, "topic": topic}


def _event(kind: str, start: float, end: float, text: str) -> dict[str, Any]:
    return {"topic": "event", "kind": kind, "start": start, "end": end, "text": text}
