"""Reads EDF, EDF+ and BDF.

mne is not used here: it closes EDF+D's gaps, rings at block edges when rates are mixed, and is slow to import.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from nodes.channels.labels import is_dummy
from nodes.channels.resolve import Declared
from nodes.messages import Array, Mark
from replay.annotations import missing_texts
from replay.readers.contents import SPLICE, Contents, Request, Unreadable, check_size, cut_short
from replay.readers.edf.annotations import read_annotations
from replay.readers.edf.clock import on_one_clock
from replay.readers.edf.header import EdfSignal, Header, read_header
from replay.readers.edf.samples import read_blocks, read_signal
from replay.readers.rates import eeg_rate
from replay.readers.splices import biosemi_resumptions
from replay.timeline import Stretch, time_of

MAX_RECORD_VALUES = 1 << 28


def read(request: Request) -> Contents:
    path, header = request.path, read_header(request.path)
    signals = [signal for signal in header.signals if signal.samples and not signal.is_annotations]
    if not signals:
        raise Unreadable("it holds annotations but no signal. Choose the recording that they belong to.")
    declared = [Declared(signal.label, unit="" if signal.gain is None else signal.unit) for signal in signals]
    samples, eeg = eeg_rate(declared, [signal.samples for signal in signals], request.hints)
    if header.record_seconds > 0:
        rate = float(samples / Fraction(repr(header.record_seconds)))
    elif not (rate := request.rate or 0.0):
        raise Unreadable(f"its header says that a record lasts {header.record_seconds:g} s. Pass --rate HZ.")
    check_size(len(signals), rate, header.claimed_records * samples)
    if max(samples * len(signals), header.record_bytes // header.width) > MAX_RECORD_VALUES:
        raise Unreadable(f"one record claims over {MAX_RECORD_VALUES:,} values, the limit. Export it again.")

    notes, warnings = list[str](), list(header.warnings)
    records = _count_records(path, header, samples / rate, warnings)
    onsets, written = read_annotations(path, header, records, warnings)
    stretches, marks = on_one_clock(onsets, written, samples, rate, header.format.endswith("+D"), warnings)
    marks += _pauses(path, header, stretches, samples, rate)
    if blank := [signal.label for signal in signals if signal.gain is None and not is_dummy(signal.label)]:
        warnings.append(f"the header gives no usable range for {', '.join(blank)}, so the values are bare counts.")
    for stored in sorted({signal.samples for signal in signals} - {samples}):
        columns = [column for column, signal in enumerate(signals) if signal.samples == stored]
        labels = ", ".join(signals[column].label for column in columns)
        is_slow_eeg = stored < samples and not eeg.isdisjoint(columns)
        (warnings if is_slow_eeg else notes).append(
            f"Stored at {rate * stored / samples:g} Hz and brought to {rate:g} Hz: {labels}."
        )
    runs = [(stretch.first // samples, stretch.last // samples) for stretch in stretches]
    missing = _missing(marks, signals, rate)
    return Contents(
        header.format,
        declared,
        rate,
        records * samples,
        lambda: _with_missing(read_blocks(path, header, signals, samples, runs), missing),
        marks,
        stretches,
        notes=notes,
        warnings=warnings,
    )


def _count_records(path: Path, header: Header, seconds: float, warnings: list[str]) -> int:
    held, claimed = (path.stat().st_size - header.size) // header.record_bytes, header.claimed_records
    if held < claimed:
        warnings.append(cut_short(held * seconds, claimed * seconds))
    elif held > claimed:
        warnings.append(
            f"it was not closed: its header counts {claimed} records. Reading the {held * seconds:g} s that it holds."
        )
    return held


def _pauses(path: Path, header: Header, stretches: Sequence[Stretch], samples: int, rate: float) -> list[Mark]:
    """BioSemi's, which its Status channel alone tells of."""
    status = next((signal for signal in header.signals if signal.samples and signal.label.casefold() == "status"), None)
    if status is None or header.width != 3:
        return []
    records = stretches[-1].last // samples
    resumed = biosemi_resumptions(read_signal(path, header, status, records), records * samples / rate)
    return [Mark(time_of(stretches, at * samples / status.samples, rate), SPLICE) for at in resumed]


def _missing(marks: Sequence[Mark], signals: Sequence[EdfSignal], rate: float) -> list[tuple[int, int, int]]:
    """Where `export` had to write a number for NaN: the first sample, the last, and the column."""
    columns = {text: column for column, text in enumerate(missing_texts([signal.label for signal in signals]))}
    return [
        (round(mark.t * rate), round((mark.t + mark.seconds) * rate), columns[mark.text])
        for mark in marks
        if mark.text in columns
    ]


def _with_missing(blocks: Iterator[Array], missing: Sequence[tuple[int, int, int]]) -> Iterator[Array]:
    at = 0
    for block in blocks:
        for first, last, column in missing:
            block[max(0, first - at) : max(0, last - at), column] = np.nan
        at += len(block)
        yield block
