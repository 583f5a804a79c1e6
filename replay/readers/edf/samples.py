"""The samples of EDF and BDF, a few records at a time, with every channel brought to one rate."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from nodes.channels.labels import kind_in
from nodes.messages import Array
from replay.readers.contents import spans
from replay.readers.edf.header import EdfSignal, Header

_LOBES = 16  # of the resampling kernel, on either side


def read_blocks(
    path: Path, header: Header, signals: Sequence[EdfSignal], samples: int, runs: Sequence[tuple[int, int]]
) -> Iterator[Array]:
    """`runs` are the unbroken ranges of records. Each record gives `samples` rows."""
    # Channels are resampled with their neighbouring records in view, so block edges leave no trace.
    others = {signal.samples for signal in signals} - {samples}
    margin = max((math.ceil(_reach(stored, samples) / stored) for stored in others), default=0)
    holds = [signal.samples != samples and kind_in(signal.label) == "trigger" for signal in signals]
    with path.open("rb") as file:
        for begin, end in runs:
            for first, last in spans(end - begin, max(samples * len(signals), header.record_bytes // header.width)):
                low, high = max(0, first - margin), min(end - begin, last + margin)
                file.seek(header.size + (begin + low) * header.record_bytes)
                digital = _integers(file.read((high - low) * header.record_bytes), header.width).reshape(high - low, -1)
                block = np.empty((len(signals), (last - first) * samples))
                for row, signal, hold in zip(block, signals, holds, strict=True):
                    values = digital[:, signal.first : signal.first + signal.samples]
                    values = values.astype("u2") if signal.is_unsigned else values
                    row[:] = _at_rate(values, slice(first - low, last - low), samples, hold)
                    row *= signal.gain or 1.0
                    row += signal.offset
                yield block.T


def read_signal(path: Path, header: Header, signal: EdfSignal, records: int) -> Iterator[Array]:
    """One signal's digital values, a record at a time."""
    return (_integers(data, header.width) for data in read_bytes(path, header, signal, records))


def read_bytes(path: Path, header: Header, signal: EdfSignal, records: int) -> Iterator[bytes]:
    step = header.record_bytes
    with path.open("rb", buffering=0) as file:
        for record in range(records):
            file.seek(header.size + record * step + signal.first * header.width)
            yield file.read(signal.samples * header.width)


def _integers(data: bytes, width: int) -> Array:
    if width == 2:
        return np.frombuffer(data, "<i2")
    padded = np.zeros((len(data) // 3, 4), np.uint8)
    padded[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
    return padded.view("<i4").ravel() >> 8


def _reach(stored: int, samples: int) -> int:
    """The stored samples on either side that one result draws on."""
    return math.ceil(_LOBES * max(1, stored / samples))


def _at_rate(records: Array, wanted: slice, samples: int, hold: bool) -> Array:
    """The `wanted` records of one channel, with `samples` to a record."""
    stored = records.shape[1]
    if stored == samples:
        return records[wanted].ravel()
    if hold:  # the highest code among those that a sample replaces, so that no pulse is lost
        return np.maximum.reduceat(records[wanted], np.arange(samples) * stored // samples, axis=1).ravel()
    whole, part = np.divmod(np.arange(wanted.start * samples, wanted.stop * samples) * stored, samples)
    phases, phase = np.unique(part, return_inverse=True)
    reach = _reach(stored, samples)
    padded, result = np.pad(records.ravel(), reach, "reflect"), np.zeros(len(whole))
    # Lanczos weights, widened against aliasing for a faster channel. They sum to one, so DC leaves no ripple.
    distance = (np.arange(1 - reach, reach + 1)[:, None] - phases / samples) / max(1, stored / samples)
    weights = np.sinc(distance) * np.sinc(distance / _LOBES)
    for tap, weight in enumerate(weights / weights.sum(axis=0), 1):
        result += weight[phase] * padded[whole + tap]
    return result
