"""A session's events since its last checkpoint: in the record where there is one, and else in memory."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from itertools import islice

from nodes.messages import Message, Samples
from replay.records.blocks import PREAMBLE, Block, read_blocks
from replay.records.reading import Event, events
from replay.records.writing import RecordWriter

_SIGNPOST_EVERY = 1000  # events between remembered places in the file


class Backlog:
    def __init__(self, writer: RecordWriter | None, number: int = 0) -> None:
        self.writer = writer
        self.number = number  # of the next event
        self.bytes_held = 0
        self._held: deque[Event] = deque()
        self._signposts = [(0, PREAMBLE.size)]

    def append(self, message: Message, t: float) -> Event:
        event = Event(self.number, t, message)
        self.number += 1
        if self.writer:
            if not self.writer.fault and self.writer.stored == event.number:
                self.signpost(event.number, self.writer.size)
            self.writer.add_event(message, t)
            if not self._held and self.writer.stored == self.number:
                return event
        self._held.append(event)
        self.bytes_held += _size(message)
        return event

    def signpost(self, number: int, position: int) -> None:
        if number >= self._signposts[-1][0] + _SIGNPOST_EVERY:
            self._signposts.append((number, position))

    def release(self, number: int) -> None:
        """Events before `number` will not be asked for again."""
        number = max(number, self.writer.stored if self.writer else 0)
        while self._held and self._held[0].number < number:
            self.bytes_held -= _size(self._held.popleft().message)

    def since(self, number: int) -> Iterator[Event]:
        first_held = self._held[0].number if self._held else self.number
        if number < first_held and self.writer:
            for event in events(self._blocks(number)):
                if event.number >= first_held:
                    break
                if event.number >= number:
                    yield event
        yield from islice(self._held, max(0, number - first_held), None)

    def _blocks(self, number: int) -> Iterator[Block]:
        assert self.writer
        _, position = self._signposts[bisect_right(self._signposts, number, key=lambda post: post[0]) - 1]
        with self.writer.reader() as file:
            yield from (block for block in read_blocks(file, position) if block.number >= number - 1)


def _size(message: Message) -> int:
    return message.data.nbytes if isinstance(message, Samples) else 0
