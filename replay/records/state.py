"""The state of a record that is being written, and its transitions."""

from enum import StrEnum

import msgspec


class RecordState(StrEnum):
    WRITING = "writing"
    WAITING = "waiting"  # the disk refuses or blocks; nothing is lost yet
    INCOMPLETE = "incomplete"  # something is lost, or may be; what can be written still is
    CLOSED = "closed"  # whole, and on the disk


NEXT: dict[RecordState, tuple[RecordState, ...]] = {
    RecordState.WRITING: (RecordState.WAITING, RecordState.INCOMPLETE, RecordState.CLOSED),
    RecordState.WAITING: (RecordState.WRITING, RecordState.INCOMPLETE),
    RecordState.INCOMPLETE: (),
    RecordState.CLOSED: (),
}


class RecordStatus(msgspec.Struct, frozen=True):
    state: RecordState
    path: str
    fault: str | None = None  # while it is waiting or incomplete
