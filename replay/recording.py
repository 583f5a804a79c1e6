"""A recording, whatever it was read from."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from nodes.messages import Array, Channel, Clock, End, Message, Samples, Signal


@dataclass(frozen=True)
class Recording:
    signal: Signal
    seconds: float  # of samples; gaps do not count
    blocks: Callable[[], Iterable[Message]]  # reads afresh: samples in blocks of bounded size, gaps and marks, in order

    def messages(self, chunk: int | None = None) -> Iterator[Message]:
        """What a live source would have sent, in chunks of at most `chunk` samples (two seconds by default)."""
        chunk = chunk or max(1, round(2 * self.signal.rate))
        clock = Clock(self.signal.rate)
        for block in self.blocks():
            clock.follow(block)
            if isinstance(block, Samples):
                for first in range(0, len(block.data), chunk):
                    part = slice(first, first + chunk)
                    yield Samples(block.data[part], None if block.stamps is None else block.stamps[part])
            else:
                yield block
        yield End(clock.t)


def from_array(data: Array, rate: float, names: Iterable[str]) -> Recording:
    """`data` is (samples, channels) in microvolts, and `names` are standard names."""
    signal = Signal(tuple(Channel(name, name) for name in names), rate)
    return Recording(signal, len(data) / rate, lambda: [Samples(data)])
