"""Finds recordings that share signal, however one was rescaled, cropped, resampled, re-referenced or reordered.

Each recording becomes one trace of how its field power flickers. A few seconds of a trace make a 32-bit word, sorting
brings equal words together, and only the pairs that share a word are compared. So the cost grows with the amount of
signal and not with the number of pairs.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nodes.messages import Array

FIELD_RATE, BAND = 64.0, (4.0, 20.0)  # Hz: a band that every amplifier, filter and rate passes
_RATE = 32  # of a trace
_STRIDE = 5  # trace samples between a word's bits, by which time the trace has forgotten its sign
_BLOCK = 3 * _RATE
_ALIKE = 0.85  # correlation in one block; unrelated blocks give 0 ± 0.2
_LEAST = 3  # blocks that must be alike
_TRIED = 8  # shifts for one pair


@dataclass(frozen=True)
class Overlap:
    first: int
    second: int
    share: float  # of the shorter recording


def trace(field: Array) -> Array | None:
    """The logarithm of field power against that of the second around it, so that no scale is left. One byte a value."""
    if len(field) < 2 * FIELD_RATE:
        return None
    quick = np.log(_smooth(field, 0.25) + 1e-60)
    return np.clip(np.round(64 * (quick - _smooth(quick, 1.0))[:: round(FIELD_RATE / _RATE)]), -127, 127).astype(
        np.int8
    )


def _smooth(values: Array, seconds: float) -> Array:
    taper = np.hanning(round(seconds * FIELD_RATE) + 1)
    return np.convolve(np.pad(values, len(taper) // 2, "reflect"), taper / taper.sum(), "valid")


def overlaps(traces: Sequence[Array | None]) -> list[Overlap]:
    """Enough pairs to connect all the recordings that share signal."""
    usable = {k: one for k, one in enumerate(traces) if one is not None and len(one) >= _LEAST * _BLOCK}
    if not usable:
        return []
    landmarks = [_words(one) for one in usable.values()]
    owners = np.repeat(np.array(list(usable), np.int32), [len(words) for words, _ in landmarks])
    words, places = (np.concatenate(column) for column in zip(*landmarks, strict=True))
    order = np.argsort(words, kind="stable")
    equal = np.flatnonzero(np.diff(words[order]) == 0)
    a, b = order[equal], order[equal + 1]
    matches, votes = np.unique(
        np.column_stack((owners[a], owners[b], places[a] - places[b])), axis=0, return_counts=True
    )
    shifts: dict[tuple[int, int], list[int]] = defaultdict(list)
    for first, second, shift in matches[np.argsort(-votes, kind="stable")].tolist():
        shifts[first, second].append(shift)
    found = []
    for (first, second), tried in sorted(shifts.items()):
        # Several shifts may be right, where a copy was cut and joined.
        alike = set().union(*(_alike(usable[first], usable[second], shift) for shift in tried[:_TRIED]))
        if len(alike) >= _LEAST:
            blocks = min(len(usable[first]), len(usable[second])) // _BLOCK
            found.append(Overlap(first, second, min(1.0, len(alike) / blocks)))
    return found


def _words(one: Array) -> tuple[Array, Array]:
    """The signs that follow each peak and trough, and where those lie. A crop moves them with the signal."""
    slope = np.diff(one[: -31 * _STRIDE].astype(int)) > 0
    turns = np.flatnonzero(slope[1:] != slope[:-1]) + 1
    places = np.unique(np.concatenate((turns, turns - 1)))  # two samplings may disagree by one on where a peak is
    words = np.packbits(one[places[:, None] + _STRIDE * np.arange(32)] > 0).view(np.uint32)
    distinct, first = np.unique(words, return_index=True)
    return distinct, places[first].astype(np.int32)


def _alike(a: Array, b: Array, shift: int) -> set[int]:
    """The blocks of `a` that match `b`, where a[k + shift] stands beside b[k]."""
    start = max(0, shift)
    count = min(len(a) - start, len(b) - start + shift) // _BLOCK
    x, y = (
        one[first : first + count * _BLOCK].reshape(count, _BLOCK).astype(float)
        for one, first in ((a, start), (b, start - shift))
    )
    alike = np.sum(x * y, axis=1) > _ALIKE * np.sqrt(np.sum(x * x, axis=1) * np.sum(y * y, axis=1))
    return {first // _BLOCK for first in (start + _BLOCK * np.flatnonzero(alike)).tolist() if not _repeats(a, first)}


def _repeats(one: Array, first: int) -> bool:
    """Whether the block comes again nearby, as a calibration signal does. Different people's recordings share those."""
    start = max(0, first - 2 * _BLOCK)
    near = sliding_window_view(one[start : first + 3 * _BLOCK].astype(float), _BLOCK)
    block = near[first - start]
    near = near[np.abs(np.arange(len(near)) + start - first) >= _RATE // 2]
    return bool(np.any(near @ block > _ALIKE * np.linalg.norm(near, axis=1) * np.linalg.norm(block)))


def groups(pairs: Iterable[tuple[int, int]]) -> list[list[int]]:
    """The connected sets, each sorted."""
    joined: dict[int, set[int]] = {}
    for first, second in pairs:
        larger, smaller = sorted((joined.setdefault(k, {k}) for k in (first, second)), key=len, reverse=True)
        larger |= smaller
        joined.update(dict.fromkeys(smaller, larger))
    return sorted(sorted(group) for index, group in joined.items() if len(group) > 1 and index == min(group))
