"""Samples stored as plain binary numbers, which most vendors' formats come down to."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nodes.messages import Array
from replay.readers.contents import Unreadable, cut_short, spans


def by_sample(path: Path, dtype: str | np.dtype, channels: int, count: int, offset: int = 0) -> Iterator[Array]:
    """Every channel's first sample, then every channel's second."""
    with path.open("rb") as file:
        file.seek(offset)
        for first, last in spans(count, channels):
            yield np.fromfile(file, dtype, (last - first) * channels).reshape(last - first, channels)


def by_channel(path: Path, dtype: str | np.dtype, channels: int, count: int, offset: int = 0) -> Iterator[Array]:
    """All of the first channel, then all of the second."""
    with path.open("rb") as file:
        for first, last in spans(count, channels):
            block = np.empty((channels, last - first), dtype)
            for channel in range(channels):
                file.seek(offset + (channel * count + first) * block.itemsize)
                block[channel] = np.fromfile(file, dtype, last - first)
            yield block.T


def count_samples(
    size: int, frame: int, claimed: int | None, rate: float, whole: bool = False
) -> tuple[int, list[str]]:
    """The samples of `frame` bytes in `size` bytes, and a warning if that is not what the header claims.

    `whole` is for data stored by channel, where a wrong count would shift every channel but the first.
    """
    held, spare = divmod(size, frame)
    if whole and (spare or claimed not in (None, held)):
        raise Unreadable(
            "it is stored channel by channel, and is cut short or not of its header's size. Copy it again."
        )
    if claimed and held < claimed:
        return held, [cut_short(held / rate, claimed / rate)]
    if claimed and held > claimed:
        return held, [f"its header counts {claimed / rate:g} s. Reading the {held / rate:g} s that it holds."]
    return held, ["it is cut short inside a sample. Reading what is there."] if spare else []
