"""The aspects of a profile in which recordings are compared, at the frequencies that the model sees.

`level` is the mean power in dB, `shape` each band's power less the level, and `map` each site's power less its band's.
`links` is the matrix logarithm of the correlation between sites.
"""

import math
from collections.abc import Sequence

import numpy as np

from nodes.messages import Array, Signal
from nodes.signal.sites import averaged, sites
from nodes.verdict.fingerprint import BANDS, CORE, bands
from nodes.verdict.profile import Profile

Measures = dict[str, Array]  # by aspect: (recordings, values)
_RIDGE = 0.2  # keeps the logarithm finite where the reference or cleaning has removed a dimension


class Ruler:
    """Measures profiles of this `shape`, (bands, sites), on the sites that are not `lost`."""

    def __init__(self, signal: Signal, shape: tuple[int, ...], lost: tuple[int, ...]) -> None:
        names, edges = sites(signal)[0], bands(signal.rate)
        names = names if len(names) == shape[1] else tuple(f"channel {k + 1}" for k in range(shape[1]))
        edges = edges if len(edges) == shape[0] else list(BANDS[: shape[0]])
        seen = np.array([CORE, *(signal.bands or [(0, math.inf)])])
        self.rows = [k for k, (low, high) in enumerate(edges) if seen.min() <= low and high - 1 <= seen.max()]
        self.bands = [edges[k] for k in self.rows]
        self.lost, self.averaged, self.kept = lost, averaged(signal), np.delete(np.arange(shape[1]), lost)
        self.names = tuple(names[k] for k in self.kept)
        self.pairs = np.triu_indices(len(self.kept), 1)

    def measure(self, profiles: Sequence[Profile]) -> Measures:
        """Where a recording lacks one of the sites, the others' mean stands in."""
        profiles = [profile.without(self.lost, self.averaged) for profile in profiles]
        power = np.array([profile.power.take(self.rows, 0) / profile.count for profile in profiles])
        correlation = np.array([profile.correlation() for profile in profiles])
        if self.lost:
            power, correlation = power[..., self.kept], correlation[:, self.kept][..., self.kept]
        if any(profile.lost != self.lost for profile in profiles):
            known = np.array([~np.isin(self.kept, profile.lost) for profile in profiles])
            spectrum = _mean(power, known[:, None], axis=2)
            power = np.where(known[:, None], power, spectrum + _mean(power - spectrum, known[:, None], axis=0))
            known = known[:, None] & known[..., None] | np.eye(len(self.kept), dtype=bool)
            correlation = np.where(known, correlation, _mean(correlation, known, axis=0))
        spectrum = power.mean(axis=2)
        values, vectors = np.linalg.eigh(correlation)
        logarithms = (vectors * np.log(np.maximum(values, 0) + _RIDGE)[:, None]) @ vectors.mT
        level = spectrum.mean(axis=1, keepdims=True)
        return {
            "level": level,
            "links": logarithms[:, *self.pairs],
            "shape": spectrum - level,
            "map": (power - spectrum[..., None]).reshape(len(power), -1),
        }

    def by_site(self, aspect: str, values: Array) -> Array:
        """One recording's `map` as (bands, sites), or its `links` as (sites, sites)."""
        if aspect == "map":
            return values.reshape(-1, len(self.names))
        matrix = np.zeros((len(self.names), len(self.names)))
        matrix[self.pairs] = values
        return matrix + matrix.T


def _mean(values: Array, known: Array, axis: int) -> Array:
    return (values * known).sum(axis=axis, keepdims=True) / np.maximum(known.sum(axis=axis, keepdims=True), 1)
