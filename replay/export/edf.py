"""EDF+, a few records at a time: libraries that write it want the whole recording in memory.

Gaps are filled and annotated rather than left out as EDF+D, whose gaps mne closes without a word.
"""

import logging
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import accumulate, chain
from pathlib import Path
from urllib.parse import quote

import numpy as np

from nodes.errors import BadInput
from nodes.messages import Array, Mark
from replay.annotations import missing_texts
from replay.export.edf_records import lay_out
from replay.export.filling import Filled, fill_gaps
from replay.export.plan import Plan
from replay.readers.edf.header import WIDTHS

log = logging.getLogger(__name__)

_LOW, _HIGH = -32768, 32767
_COARSE = 0.5  # µV a step
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def write(plan: Plan, scratch: Path, output: Path) -> None:
    filled, rate, labels = fill_gaps(plan), plan.timeline.rate, plan.labels(_fitted_label)
    low, high, missing = _survey(filled, labels)
    samples, seconds, lists, room = lay_out(rate, filled.count, len(labels), missing + filled.marks)
    signals, bottom, step = _signals(plan, labels, low, high, samples)
    signals.append(("EDF Annotations", "", "", "-1", "1", _LOW, _HIGH, "", room // 2, ""))
    with scratch.open("wb") as file:
        file.write(_header(plan, len(lists), seconds, signals))
        for annotations, record in zip(lists, _records(filled.samples(), samples), strict=True):
            digital = np.rint((np.where(np.isfinite(record), record, (low + high) / 2) - bottom) / step) + _LOW
            file.write(digital.clip(_LOW, _HIGH).T.astype("<i2").tobytes() + annotations.ljust(room, b"\0"))


def _survey(filled: Filled, labels: list[str]) -> tuple[Array, Array, list[Mark]]:
    """Each channel's range, and annotations for NaN, which EDF cannot hold."""
    texts, rate = missing_texts(labels), filled.plan.timeline.rate
    low, high, at = np.full(len(labels), np.inf), np.full(len(labels), -np.inf), 0
    missing: dict[int, list[list[int]]] = {}
    for block in filled.samples():
        finite = np.isfinite(block)
        low = np.minimum(low, block.min(axis=0, where=finite, initial=np.inf))
        high = np.maximum(high, block.max(axis=0, where=finite, initial=-np.inf))
        for channel in np.flatnonzero(~finite.all(axis=0)).tolist():
            runs = missing.setdefault(channel, [])
            edges = at + np.flatnonzero(np.diff(~finite[:, channel], prepend=False, append=False))
            for first, last in edges.reshape(-1, 2).tolist():
                if runs and runs[-1][1] == first:
                    runs[-1][1] = last
                else:
                    runs.append([first, last])
        at += len(block)
    marks = [
        Mark(first / rate, texts[channel], (last - first) / rate)
        for channel, runs in missing.items()
        for first, last in runs
    ]
    return np.where(low <= high, low, 0), np.where(low <= high, high, 0), marks


def _signals(
    plan: Plan, labels: list[str], low: Array, high: Array, samples: int
) -> tuple[list[tuple[object, ...]], Array, Array]:
    """The header's fields, and each channel's lowest value and step in the units of its samples."""
    signals: list[tuple[object, ...]] = []
    bottoms, steps, coarse = [], [], []
    for label, channel, least, most in zip(labels, plan.recording.signal.channels, low, high, strict=True):
        unit, size = ("", 1.0) if not channel.scale else ("uV", 1.0) if max(-least, most) < 9e6 else ("V", 1e6)
        if channel.kind == "trigger" and most - least <= _HIGH - _LOW and least == round(least):
            most = least + _HIGH - _LOW  # so that codes stay whole
        bottom = _fitted_number(least / size, ROUND_FLOOR, label)
        top = _fitted_number(most / size if most > least else most / size + 1, ROUND_CEILING, label)
        signals.append((label, "", unit, bottom, top, _LOW, _HIGH, "", samples, ""))
        bottoms.append(float(bottom) * size)
        steps.append((float(top) - float(bottom)) * size / (_HIGH - _LOW))
        if channel.kind == "eeg" and channel.scale and steps[-1] > _COARSE:
            coarse.append(steps[-1])
    if coarse:
        log.warning(
            "EDF's 16 bits leave steps of up to %.2g µV in %d channels. FIF loses nothing.", max(coarse), len(coarse)
        )
    return signals, np.array(bottoms), np.array(steps)


def _fitted_number(value: float, rounding: str, label: str) -> str:
    """`value` in eight characters, rounded outwards."""
    for places in range(6, -1, -1) if abs(value) < 1e9 else ():
        if len(text := f"{Decimal(float(value)).quantize(Decimal(10) ** -places, rounding):f}") <= 8:
            return text
    raise BadInput(f"The channel {label!r} reaches {value:.3g}, which EDF's header cannot state. Export FIF or CSV.")


def _header(plan: Plan, records: int, seconds: Decimal, signals: list[tuple[object, ...]]) -> bytes:
    start = datetime.fromisoformat(plan.started) if plan.started else None
    # The header is ASCII and its parts are split at spaces, so the subject is percent-escaped as in topics.
    letters = (quote(letter, safe="", errors="replace") for letter in plan.subject or "X")
    patient = max((name for name in accumulate(letters) if len(name) <= 74), key=len)
    date = f"{start:%d}-{_MONTHS[start.month - 1]}-{start:%Y}" if start else "X"
    fields = [
        ("0", 8),
        (f"{patient} X X X", 80),
        (f"Startdate {date} X X eeg-streamer", 80),
        (f"{start:%d.%m.%y%H.%M.%S}" if start else "01.01.8500.00.00", 16),
        (256 * (len(signals) + 1), 8),
        ("EDF+C", 44),
        (records, 8),
        (f"{seconds:f}", 8),
        (len(signals), 4),
    ]
    by_signal = ((signal[k], width) for k, width in enumerate(WIDTHS) for signal in signals)
    return "".join(str(value).ljust(width) for value, width in chain(fields, by_signal)).encode("ascii")


def _fitted_label(text: str) -> str:
    plain = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return "".join(letter if " " <= letter <= "~" else "_" for letter in plain)[: WIDTHS[0]].strip()


def _records(blocks: Iterable[Array], samples: int) -> Iterator[Array]:
    """The last record is padded with its last sample."""
    left = None
    for block in blocks:
        left = block if left is None else np.concatenate((left, block))
        whole = len(left) // samples * samples
        yield from left[:whole].reshape(-1, samples, left.shape[1])
        left = left[whole:]
    if left is not None and len(left):
        yield np.pad(left, ((0, samples - len(left)), (0, 0)), "edge")
