"""EDF, EDF+ and BDF, a few records at a time.

mne is not used here: it closes EDF+D's gaps, rings at block edges when rates are mixed, and is slow to import.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from nodes.channels.resolve import Declared
from nodes.messages import Array, Mark
from replay.readers.contents import Contents, Request, Unreadable, check_size, cut_short, spans
from replay.readers.edf_annotations import read_annotations
from replay.readers.edf_header import EdfSignal, Header, read_header
from replay.timeline import MISSING, Stretch

MAX_RECORD_VALUES = 1 << 28
_REACH = 16  # samples either side that interpolation draws on


def read(request: Request) -> Contents:
    path, header = request.path, read_header(request.path)
    signals = [signal for signal in header.signals if signal.samples and not signal.is_annotations]
    if not signals:
        raise Unreadable("it holds annotations but no signal. Choose the recording that they belong to.")
    if header.record_seconds <= 0:
        raise Unreadable(f"its header is damaged: a record lasts {header.record_seconds:g} s. Export it again.")
    samples = max(signal.samples for signal in [s for s in signals if not _is_trigger(s)] or signals)
    rate = float(samples / Fraction(repr(header.record_seconds)))
    check_size(len(signals), rate, header.claimed_records * samples)
    if samples * len(signals) > MAX_RECORD_VALUES:
        raise Unreadable(f"one record claims over {MAX_RECORD_VALUES:,} values, the limit. Export it again.")

    records, warnings = _count_records(path, header)
    onsets, marks = read_annotations(path, header, records)
    origin = 0.0 if not records or np.isnan(onsets[0]) else float(onsets[0])
    stretches = _stretches(header, onsets - origin, samples, warnings)
    if blank := [signal.label for signal in signals if signal.gain is None]:
        warnings.append(f"the header gives no usable range for {', '.join(blank)}, so the values are bare counts.")
    notes = [
        f"{signal.label} is stored at {signal.samples / header.record_seconds:g} Hz and brought to {rate:g} Hz."
        for signal in signals
        if signal.samples != samples
    ]
    runs = [(stretch.first // samples, stretch.last // samples) for stretch in stretches]
    columns = {f"{MISSING}: {signal.label}": column for column, signal in enumerate(signals)}
    missing = [
        (round(mark.t * rate), round((mark.t + mark.seconds) * rate), columns[mark.text])
        for mark in marks
        if mark.text in columns
    ]
    return Contents(
        header.format,
        [Declared(signal.label, unit="" if signal.gain is None else signal.unit) for signal in signals],
        rate,
        records * samples,
        lambda: _with_missing(_blocks(path, header, signals, samples, runs), missing),
        [Mark(mark.t - origin, mark.text, mark.seconds) for mark in marks],
        stretches,
        notes=notes,
        warnings=warnings,
    )


def _is_trigger(signal: EdfSignal) -> bool:
    return signal.label.casefold() in ("status", "trigger")


def _count_records(path: Path, header: Header) -> tuple[int, list[str]]:
    held, claimed = (path.stat().st_size - header.size) // header.record_bytes, header.claimed_records
    seconds = held * header.record_seconds
    if held < claimed:
        return held, [cut_short(seconds, claimed * header.record_seconds)]
    if held > claimed:
        return held, [
            f"it was not closed: its header counts {claimed} records. Reading the {seconds:g} s that it holds."
        ]
    return held, []


def _stretches(header: Header, onsets: Array, samples: int, warnings: list[str]) -> list[Stretch]:
    whole = [Stretch(0, len(onsets) * samples, 0.0)]
    lost = np.diff(onsets) - header.record_seconds
    breaks = np.flatnonzero(np.abs(lost) > max(0.5 * header.record_seconds / samples, 1e-3)) + 1
    if not header.format.endswith("+D"):
        if len(breaks):
            warnings.append(f"it is marked continuous, and read so, but its clock jumps at record {breaks[0] + 1}.")
        return whole
    if np.isnan(onsets).any():
        record = np.isnan(onsets).argmax() + 1
        raise Unreadable(f"it has gaps, but record {record} does not say when it begins. Export it again.")
    stretches: list[Stretch] = []
    end = 0.0
    for first, last in pairwise([0, *breaks.tolist(), len(onsets)] if len(onsets) else []):
        start = max(end, float(onsets[first]))
        reason = "the recording was paused" if start > end else "the file's clock steps back"
        stretches.append(Stretch(first * samples, last * samples, start, reason))
        end = start + (last - first) * header.record_seconds
    return stretches or whole


def _blocks(
    path: Path, header: Header, signals: Sequence[EdfSignal], samples: int, runs: Sequence[tuple[int, int]]
) -> Iterator[Array]:
    # Slower channels are interpolated with their neighbouring records in view, so block edges leave no trace.
    margin = max((-(-_REACH // signal.samples) for signal in signals if signal.samples != samples), default=0)
    with path.open("rb") as file:
        for begin, end in runs:
            for first, last in spans(end - begin, max(samples * len(signals), header.record_bytes // header.width)):
                low, high = max(0, first - margin), min(end - begin, last + margin)
                file.seek(header.size + (begin + low) * header.record_bytes)
                digital = _integers(file.read((high - low) * header.record_bytes), header.width).reshape(high - low, -1)
                block = np.empty((len(signals), (last - first) * samples))
                for row, signal in zip(block, signals, strict=True):
                    values = digital[:, signal.first : signal.first + signal.samples]
                    row[:] = _at_rate(values, slice(first - low, last - low), samples, _is_trigger(signal))
                    row *= signal.gain or 1.0
                    row += signal.offset
                yield block.T


def _with_missing(blocks: Iterator[Array], missing: Sequence[tuple[int, int, int]]) -> Iterator[Array]:
    """Puts NaN back where `export` had to write a number."""
    at = 0
    for block in blocks:
        for first, last, column in missing:
            block[max(0, first - at) : max(0, last - at), column] = np.nan
        at += len(block)
        yield block


def _integers(data: bytes, width: int) -> Array:
    if width == 2:
        return np.frombuffer(data, "<i2")
    padded = np.zeros((len(data) // 3, 4), np.uint8)
    padded[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
    return padded.view("<i4").ravel() >> 8


def _at_rate(records: Array, wanted: slice, samples: int, hold: bool) -> Array:
    """The `wanted` records of one channel, with `samples` to a record."""
    stored = records.shape[1]
    if stored == samples:
        return records[wanted].ravel()
    if hold:
        return records[wanted][:, np.arange(samples) * stored // samples].ravel()
    whole, part = np.divmod(np.arange(wanted.start * samples, wanted.stop * samples) * stored, samples)
    phases, phase = np.unique(part, return_inverse=True)
    padded, result = np.pad(records.ravel(), _REACH, "reflect"), np.zeros(len(whole))
    # Lanczos weights, scaled to sum to one so that a DC offset leaves no ripple.
    distance = np.arange(1 - _REACH, _REACH + 1)[:, None] - phases / samples
    weights = np.sinc(distance) * np.sinc(distance / _REACH)
    for tap, weight in enumerate(weights / weights.sum(axis=0), 1):
        result += weight[phase] * padded[whole + tap]
    return result
