"""A session's events since its last checkpoint: the latest in memory, and earlier ones in the record, if any."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from nodes.messages import Gap, Message, Samples
from replay.records.blocks import read_blocks
from replay.records.contents import Unscored
from replay.records.reading import MISSING, Event, events
from replay.records.writing import RecordWriter
from streamer.engine.wire.timeline import Timeline

KEPT_BYTES = 4 << 20  # of events that the record holds too, so that a usual rewind does not depend on the disk


class Backlog:
    def __init__(self, writer: RecordWriter | None) -> None:
        self.bytes_held = 0
        self._writer = writer
        self._held: deque[Event] = deque()
        self._reading: Iterator[Event] = iter(())  # stays open, since catching up goes a few barriers at a time
        self._read: int | None = None  # the number of the event that it gives next

    def append(self, event: Event) -> None:
        self._held.append(event)
        self.bytes_held += _size(event.message)
        while self.bytes_held > KEPT_BYTES and self._writer and self._held[0].number < self._writer.stored:
            self._drop()

    def release(self, number: int) -> None:
        """Events before `number` will not be asked for again."""
        while self._held and self._held[0].number < number:
            self._drop()

    def _drop(self) -> None:
        self.bytes_held -= _size(self._held.popleft().message)

    def between(self, number: int, now: Timeline) -> Iterator[Event]:
        """From the event `number` to the newest. A gap stands in for any that are nowhere."""
        first, t = self._held[0][:2] if self._held else (now.number, now.clock.t)
        if number < first and self._writer:
            for event in self._recorded(self._writer, number, first):
                number = event.number + 1
                yield event
        if number < first:
            yield Event(first - 1, t, Gap(t, t, MISSING))
        yield from islice(self._held, max(0, number - first), None)

    def _recorded(self, writer: RecordWriter, number: int, end: int) -> Iterator[Event]:
        for afresh in (False, True):  # an open reading may have come to the end of a file that has grown since
            if afresh or self._read != number:
                self._reading = _read(writer, number)
            for event in self._reading:
                if event.number >= end:
                    self._read = None
                    return
                number = self._read = event.number + 1
                yield event
                if number == end:
                    return


def _read(writer: RecordWriter, number: int) -> Iterator[Event]:
    with suppress(OSError, ValueError):
        if writer.file:
            with writer.file.reader() as file:
                blocks = (block for block in read_blocks(file) if block.number >= number - 1)
                yield from (event for event in events(blocks) if event.number >= number)


def _size(message: Message) -> int:
    message = message.samples if isinstance(message, Unscored) else message
    return 500 + (message.data.nbytes if isinstance(message, Samples) else 0)  # with Python's own share
