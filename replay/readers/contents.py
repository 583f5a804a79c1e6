"""What every format's reader gives back, and the limits that all of them keep."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from nodes.channels.profiles import MAX_CHANNELS, MAX_RATE
from nodes.channels.resolve import Declared
from nodes.hints import Hints
from nodes.messages import Array, Channel, Mark
from replay.timeline import Stretch

MAX_DAYS = 31
MAX_WHOLE_BYTES = 4 << 30  # of a file that has to be loaded whole
SPLICE = "boundary"  # a mark with this text becomes a gap of unknown length
HELD = 1.0  # seconds; a code that a sampled line holds this long before it rests has a duration, and is no pulse
BLOCK_VALUES = 1 << 18  # 2 MiB of float64


class Unreadable(Exception):
    """Says what is wrong with a file and the fix. It is put after the file's name."""


@dataclass(frozen=True)
class Request:
    path: Path
    hints: Hints
    rate: float | None  # from --rate or the device's profile
    choice: str | None  # what follows the # in `study.xdf#Mitsar`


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
    notes: Sequence[str] = ()  # how we read it
    warnings: Sequence[str] = ()  # what is wrong with it
    channels: tuple[Channel, ...] | None = None  # if the reader has resolved them itself
    reference: str = ""  # that the header gives for all EEG channels, as it is written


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


def check_memory(path: Path, share: int = 1) -> None:
    if path.stat().st_size > MAX_WHOLE_BYTES // share:
        limit = (MAX_WHOLE_BYTES >> 20) // share
        raise Unreadable(f"it is over {limit:,} MiB, the limit for a format that is loaded whole. Export it as EDF.")


def spans(count: int, width: int) -> Iterator[tuple[int, int]]:
    """Cuts `count` rows of `width` values into blocks of bounded size."""
    step = math.ceil(BLOCK_VALUES / max(1, width))
    return ((first, min(first + step, count)) for first in range(0, count, step))


def in_blocks(data: Array) -> Callable[[], Iterator[Array]]:
    return lambda: (data[first:last] for first, last in spans(*data.shape))


def cut_short(held: float, claimed: float) -> str:
    return f"it is cut short: it holds {held:g} s of the {claimed:g} s that its header claims. Reading what is there."


def missing_extra(format: str) -> Unreadable:
    return Unreadable(f"{format} files need the 'formats' extra: pip install \"eeg-streamer[formats]\"")
