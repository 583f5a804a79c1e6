"""Where a recording's samples lie in time: unbroken stretches, with gaps between them and marks along them."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from nodes.messages import Clock, Gap, Mark, Message, Samples


class Stretch(NamedTuple):
    first: int  # samples, counted as they are stored
    last: int  # exclusive
    start: float  # seconds
    reason: str = ""  # for the gap before it
    reset: bool = False

    def end(self, rate: float) -> float:
        return self.start + (self.last - self.first) / rate

    def sample_at(self, t: float, rate: float) -> int:
        """The first sample at or after `t`, give or take the rounding of times in files."""
        return self.first + math.ceil(min(max((t - self.start) * rate - 0.05, 0), self.last - self.first))


class Timeline(NamedTuple):
    rate: float
    stretches: tuple[Stretch, ...]
    marks: tuple[Mark, ...]  # in order of time

    @property
    def seconds(self) -> float:
        return sum(stretch.last - stretch.first for stretch in self.stretches) / self.rate

    @property
    def end(self) -> float:
        return self.stretches[-1].end(self.rate) if self.stretches else 0.0

    def within(self, spans: Sequence[tuple[float, float, str]]) -> "Timeline":
        """What lies in `spans`: each a start, a stop and the reason for a gap before it, in order and apart."""
        kept: list[Stretch] = []
        waiting, reset = deque(spans), False
        for stretch in self.stretches:
            reset = reset or stretch.reset
            while waiting:
                start, stop, reason = waiting[0]
                first, last = stretch.sample_at(start, self.rate), stretch.sample_at(stop, self.rate)
                if first < last:
                    reason = stretch.reason if first == stretch.first and stretch.reason else reason
                    kept.append(
                        Stretch(first, last, stretch.start + (first - stretch.first) / self.rate, reason, reset)
                    )
                    reset = False
                if stop > stretch.end(self.rate):
                    break
                waiting.popleft()
        origin = kept[0].start if kept else 0.0
        return Timeline(
            self.rate,
            tuple(stretch._replace(start=stretch.start - origin) for stretch in kept),
            tuple(
                _since(mark, origin)
                for mark in self.marks
                if mark.t + mark.seconds > origin - 1e-9 * (not mark.seconds)
            ),
        )

    def arrange(self, blocks: Iterable[Samples]) -> Iterator[Message]:
        """The stretches' samples out of `blocks`, with the gaps and marks in their places."""
        marks, source = deque(self.marks), iter(blocks)
        block, block_first, block_last = None, 0, 0
        for index, stretch in enumerate(self.stretches):
            if index:
                end = self.stretches[index - 1].end(self.rate)
                yield Gap(end, max(end, stretch.start), stretch.reason, stretch.reset)
            at = stretch.first
            while at < stretch.last:
                while marks and stretch.sample_at(marks[0].t, self.rate) <= at:
                    yield marks.popleft()
                while block is None or block_last <= at:
                    if (block := next(source, None)) is None:
                        return
                    block_first, block_last = block_last, block_last + len(block.data)
                until = min(block_last, stretch.sample_at(marks[0].t, self.rate) if marks else stretch.last)
                part = slice(at - block_first, until - block_first)
                yield Samples(block.data[part], None if block.stamps is None else block.stamps[part])
                at = until
            while marks and marks[0].t <= stretch.end(self.rate):
                yield marks.popleft()


def time_of(stretches: Sequence[Stretch], sample: float, rate: float) -> float:
    stretch = stretches[max(0, bisect_right(stretches, sample, key=lambda stretch: stretch.first) - 1)]
    return stretch.start + (sample - stretch.first) / rate


def _since(mark: Mark, origin: float) -> Mark:
    return Mark(max(0.0, mark.t - origin), mark.text, max(0.0, mark.seconds - max(0.0, origin - mark.t)))


def trace(messages: Iterable[Message], rate: float) -> Timeline:
    """The timeline of what a recording sends."""
    clock, marks, stretches = Clock(rate), [], [Stretch(0, 0, 0.0)]
    for message in messages:
        clock.follow(message)
        current = stretches[-1]
        if isinstance(message, Samples):
            stretches[-1] = current._replace(last=current.first + clock.count)
        elif isinstance(message, Gap):
            reset = message.reset
            if current.first == current.last:
                reset = stretches.pop().reset or reset
            stretches.append(Stretch(current.last, current.last, message.end, message.reason, reset))
        elif isinstance(message, Mark):
            marks.append(message)
    held = tuple(stretch for stretch in stretches if stretch.first < stretch.last)
    return Timeline(rate, held, tuple(sorted(marks, key=lambda mark: mark.t)))
