"""A recording's profile: the mean of its clean stretches. Training and live scoring gather it alike."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from nodes.messages import Array, Gap, Note, Rejected
from nodes.verdict.fingerprint import Stretch

OPENING = 5  # stretches in a short profile: the default warm-up
_WAITING = 64  # stretches; more than the longest window holds
_OVERLAP = 0.05  # seconds; windows and stretches round their lengths differently


class Profile(Struct, frozen=True):
    """Sums over stretches. Power is added in dB, so that one loud stretch does not outweigh the rest."""

    count: int
    power: Array  # (bands, sites)
    links: Array


class Sieve(Struct):
    """Holds stretches back until the gate has passed the window that they lie in."""

    waiting: list[Stretch] = []
    spoilt_until: float = 0.0

    def notice(self, note: Note) -> None:
        if isinstance(note, Stretch) and note.start > self.spoilt_until - _OVERLAP:
            self.waiting = [*self.waiting[1 - _WAITING :], note]
        elif isinstance(note, Rejected | Gap):
            self.waiting, self.spoilt_until = [], note.end

    def release(self) -> list[Profile]:
        """A window has passed."""
        passed, self.waiting = self.waiting, []
        return [Profile(1, 10 * np.log10(s.power.astype(float) + 1e-30), s.links.astype(float)) for s in passed]


def merge(profiles: Sequence[Profile]) -> Profile:
    return Profile(
        sum(profile.count for profile in profiles),
        np.add.reduce([profile.power for profile in profiles]),
        np.add.reduce([profile.links for profile in profiles]),
    )


def pack(whole: Profile, opening: Profile) -> Array:
    """A subject's summary, as a model file keeps it."""
    header = (whole.count, opening.count, *whole.power.shape)
    return np.concatenate((header, whole.power.flat, whole.links, opening.power.flat, opening.links), dtype=np.float32)


def unpack(summary: Array) -> tuple[Profile, Profile]:
    *counts, bands, sites = summary[:4].astype(int).tolist()
    whole, opening = (
        Profile(count, row[: bands * sites].reshape(bands, sites), row[bands * sites :])
        for count, row in zip(counts, summary[4:].astype(float).reshape(2, -1), strict=True)
    )
    return whole, opening
