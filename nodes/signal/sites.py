"""From a montage's channels back to the places on the head, and which of them a lost electrode spoils."""

from collections.abc import Collection

import numpy as np
from msgspec import Struct

from nodes.messages import Array, ChannelState, Lost, Note, Signal

_LONGEST_WINDOW = 120  # seconds


def sites(signal: Signal) -> tuple[tuple[str, ...], Array | None]:
    """The names of the places, and the weights (channels, sites) that lead there from a full-rank montage."""
    mixing, names = np.array(signal.mixing), tuple(channel.name for channel in signal.channels)
    if len(mixing) == len(signal.electrodes) - 1 > 1 and np.allclose(mixing @ mixing.T, np.eye(len(mixing))):
        return signal.electrodes, mixing
    return names, None


def averaged(signal: Signal) -> bool:
    """Whether the sites are against their own average."""
    whole = len(signal.channels) >= len(signal.electrodes) - 1
    return whole and all(channel.reference == "average" for channel in signal.channels)


def marked(signal: Signal, lost: Collection[str]) -> Array:
    """`lost` as a mask over the montage's electrodes."""
    return np.array([name in lost for name in signal.electrodes], bool)


def spoilt_channels(signal: Signal, lost: Collection[str]) -> Array:
    """A mask of the channels that rest on one of `lost`, and not merely through an average reference."""
    if not lost:
        return np.zeros(len(signal.channels), bool)
    weights = np.abs(signal.mixing)
    return weights[:, marked(signal, lost)].max(axis=1) > 0.3 * weights.max(axis=1)


def spoilt_sites(signal: Signal, lost: Collection[str]) -> Array:
    return spoilt_channels(signal, lost) if sites(signal)[1] is None else marked(signal, lost)


class Losses(Struct):
    """Follows the montage's `Lost` notes, for a node that must know which electrodes a stretch of signal lacks."""

    notes: list[Lost] = []

    def notice(self, note: Note) -> None:
        if isinstance(note, Lost):
            last = self.notes[-1] if self.notes else None
            if last and last.states == note.states and last.end == note.start:
                self.notes[-1] = Lost(last.start, note.end, note.states)
            else:
                self.notes = [*(old for old in self.notes if old.end > note.start - _LONGEST_WINDOW), note]

    def during(self, start: float, end: float) -> dict[str, ChannelState]:
        # Windows and seconds round their ends to different samples.
        notes = [note for note in self.notes if note.end > start + 0.02 and note.start < end - 0.02]
        return dict(sorted({name: state for note in notes for name, state in note.states.items()}.items()))
