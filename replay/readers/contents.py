"""What every format's reader gives back, and the limits that all of them keep."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from nodes.channels.resolve import Declared
from nodes.messages import Array, Mark
from replay.timeline import Stretch

MAX_CHANNELS = 2048
MAX_RATE = 100_000
MAX_DAYS = 31
BLOCK_VALUES = 1 << 18  # 2 MiB of float64


class Unreadable(Exception):
    """Says what is wrong with a file and the fix. It is put after the file's name."""


@dataclass(frozen=True)
class Contents:
    """A file as it describes itself, before the user's hints fill in what it leaves out."""

    format: str
    declared: Sequence[Declared]
    rate: float | None
    count: int  # samples a channel
    read: Callable[[], Iterator[Array]]  # (samples, channels) blocks in the file's own units
    marks: Sequence[Mark] = ()
    stretches: Sequence[Stretch] = ()  # only if the signal breaks off
    stamps: Array | None = None
    device: str | None = None  # the profile of the device that writes this format
    notes: Sequence[str] = ()  # how we read it
    warnings: Sequence[str] = ()  # what is wrong with it


def check_size(channels: int, rate: float | None = None, count: float = 0) -> None:
    if channels < 1:
        raise Unreadable("it holds no signal. Choose a file with samples in it.")
    if channels > MAX_CHANNELS:
        raise Unreadable(f"it claims {channels:,} channels; the limit is {MAX_CHANNELS:,}. Export fewer channels.")
    if rate is not None and not 0 < rate <= MAX_RATE:
        raise Unreadable(f"a rate of {rate:g} Hz is outside the limits, 0 to {MAX_RATE:,} Hz. Export it again.")
    if rate is not None and not count / rate <= MAX_DAYS * 86400:
        raise Unreadable(
            f"it claims {count / rate / 86400:,.0f} days of signal; the limit is {MAX_DAYS}. "
            "If its header is damaged, export it again; if not, split it."
        )


def spans(count: int, width: int) -> Iterator[tuple[int, int]]:
    """Cuts `count` rows of `width` values into blocks of bounded size."""
    step = math.ceil(BLOCK_VALUES / max(1, width))
    return ((first, min(first + step, count)) for first in range(0, count, step))


def in_blocks(data: Array) -> Callable[[], Iterator[Array]]:
    return lambda: (data[first:last] for first, last in spans(*data.shape))


def cut_short(held: float, claimed: float) -> str:
    return f"it is cut short: it holds {held:g} s of the {claimed:g} s that its header claims. Reading what is there."
