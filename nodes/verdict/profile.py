"""A recording's profile: the mean of its clean stretches. Training and live scoring gather it alike."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from msgspec import Struct

from nodes.messages import Array, Gap, Note, Rejected
from nodes.verdict.fingerprint import BANDS, CORE, Stretch

OPENING = 5  # stretches in a short profile: the default warm-up
_WAITING = 64  # stretches; more than the longest window holds
_OVERLAP = 0.05  # seconds; windows and stretches round their lengths differently


class Profile(Struct, frozen=True):
    """Sums over stretches. Power is added in dB, so that one loud stretch does not outweigh the rest."""

    count: int
    power: Array  # (bands, sites)
    links: Array
    lost: tuple[int, ...] = ()  # sites whose entries mean nothing

    def correlation(self) -> Array:
        """(sites, sites)"""
        return np.append(self.links / self.count, 1).take(_places(self.power.shape[1]))

    def without(self, lost: Sequence[int], averaged: bool) -> "Profile":
        """About what it would be, had those sites been lost too. An `averaged` reference moves with each loss."""
        new, lost = sorted({*lost} - {*self.lost}), tuple(sorted({*lost, *self.lost}))
        sites = self.power.shape[1]
        if not new or not averaged or len(lost) == sites:
            return Profile(self.count, self.power, self.links, lost)
        moved = np.eye(sites)
        moved[np.delete(np.arange(sites), lost)[:, None], new] = 1 / (sites - len(lost))
        # Every band is taken to have the correlation of the core.
        decibels = self.power / self.count
        core = [CORE[0] <= low < CORE[1] for low, _ in BANDS[: len(decibels)]]
        scaled = moved * 10 ** (np.vstack((decibels, decibels[core].mean(axis=0))) / 20)[:, None]
        covariances = scaled @ self.correlation() @ scaled.mT
        variances = np.maximum(covariances.diagonal(axis1=1, axis2=2), 1e-30)
        links = (covariances[-1] / np.sqrt(np.outer(variances[-1], variances[-1])))[~np.tri(sites, dtype=bool)]
        return Profile(self.count, 10 * np.log10(variances[:-1]) * self.count, links * self.count, lost)


@cache
def _places(sites: int) -> Array:
    """Where `links` holds each entry of the matrix. The diagonal points past their end."""
    places, upper = np.full((sites, sites), -1), np.triu_indices(sites, 1)
    places[upper] = places.T[upper] = np.arange(len(upper[0]))
    return places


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
        return [Profile(1, 10 * np.log10(s.power.astype(float) + 1e-30), s.links.astype(float), s.lost) for s in passed]


def merge(profiles: Sequence[Profile], averaged: bool) -> Profile:
    """On the sites that most of the signal has. What lacks one of those is left out."""
    if len(profiles) == 1:
        return profiles[0]
    if len(kinds := dict.fromkeys(profile.lost for profile in profiles)) > 1:
        lost = max(kinds, key=lambda lost: sum(profile.count for profile in profiles if profile.lost == lost))
        profiles = [profile.without(lost, averaged) for profile in profiles if {*profile.lost} <= {*lost}]
    return Profile(
        sum(profile.count for profile in profiles),
        np.add.reduce([profile.power for profile in profiles]),
        np.add.reduce([profile.links for profile in profiles]),
        profiles[0].lost,
    )


def pack(whole: Profile, opening: Profile) -> Array:
    """A subject's summary, as a model file keeps it. A lost site's power is NaN."""
    parts: list[Array] = [np.array((whole.count, opening.count, *whole.power.shape))]
    for profile in (whole, opening):
        power = profile.power.copy()
        power[:, profile.lost] = np.nan
        parts += [power.ravel(), profile.links]
    return np.concatenate(parts, dtype=np.float32)


def unpack(summary: Array) -> tuple[Profile, Profile]:
    *counts, bands, sites = summary[:4].astype(int).tolist()
    profiles = []
    for count, row in zip(counts, summary[4:].astype(float).reshape(2, -1), strict=True):
        power = row[: bands * sites].reshape(bands, sites)
        lost = tuple(np.flatnonzero(np.isnan(power).any(axis=0)).tolist())
        profiles.append(Profile(count, np.nan_to_num(power), row[bands * sites :], lost))
    return profiles[0], profiles[1]
