"""Whether a recording is like the training cohort, and in words why not."""

import math

import numpy as np

from nodes.messages import Array, Signal
from nodes.verdict.fingerprint import BANDS, CORE, bands, sites
from nodes.verdict.profile import Profile, unpack
from nodes.verdict.spread import Spread
from nodes.verdict.turning import Turning, opposites

# Normal quantiles. Filters show in the shape, and caps and cleaning in the links, so each of those may turn away 1% of
# the cohort's own kind. The other limits are there for gross faults.
_TIGHT, _WIDE = 2.33, 3.0
_FEW = 4  # sites; below this the links say little
_RIDGE = 0.2  # keeps the logarithm finite where the reference or cleaning has removed a dimension
_OTHER_SET_UP = "Record as the cohort was recorded, or train on recordings from this set-up."

Measures = dict[str, Array]


class Reference:
    """Compares a profile with the training subjects' in four aspects, at the frequencies that the model sees.

    `level` is the mean power in dB, `shape` each band's power less the level, and `map` each site's power less its
    band's. `links` is the matrix logarithm of the correlation between sites.
    """

    def __init__(self, summaries: Array, signal: Signal) -> None:
        wholes, openings = zip(*map(unpack, summaries), strict=True)
        band_count, count = wholes[0].power.shape
        names, edges = sites(signal)[0], bands(signal.rate)
        self.names = names if len(names) == count else tuple(f"channel {k + 1}" for k in range(count))
        edges = edges if len(edges) == band_count else list(BANDS[:band_count])
        seen = np.array([CORE, *(signal.bands or [(0, math.inf)])])
        self.rows = [k for k, (low, high) in enumerate(edges) if seen.min() <= low and high - 1 <= seen.max()]
        self.bands = [edges[k] for k in self.rows]
        self.above_drift = np.array([low >= CORE[0] for low, _ in self.bands])
        self.pairs = np.triu_indices(count, 1)

        whole, opening = [self._measure(p) for p in wholes], [self._measure(p) for p in openings]
        length = float(np.median([profile.count for profile in wholes]))
        # The tolerances cover a resampler's ripple and an amplifier's gain error: dB, and then a correlation.
        rules = {
            "level": (1.0, _WIDE),
            "links": (0.01, _TIGHT if count >= _FEW else _WIDE),
            "shape": (0.3, _TIGHT),
            "map": (0.3, _WIDE),
        }
        self.spreads = {
            aspect: Spread(_stack(whole, aspect), _stack(opening, aspect), length, *rule)
            for aspect, rule in rules.items()
        }
        self.sloping = np.median(_stack(whole, "shape")[:, self.above_drift].std(axis=1)) > 2

        self.turning = None
        if len(pairs := opposites(self.names)) > 1:
            self.turning = Turning(pairs, list(map(self._by_site, whole)), list(map(self._by_site, opening)))

    def objection(self, profile: Profile, slack: float = 1.0) -> str | None:
        """Why `profile` is unlike the cohort, if it is. `slack` widens the limits."""
        measures = self._measure(profile)
        # White noise leaves only the estimate's bias and its sampling error, which is about 2 dB a site and stretch.
        ripple = 0.4 + 3 / math.sqrt(profile.count * len(self.names))
        if self.sloping and measures["shape"][self.above_drift].std() < ripple / slack:
            return (
                "The spectrum is flat, as that of noise or tense muscle is, and not that of EEG. "
                "Check that the electrodes are on and connected, and ask the subject to relax."
            )
        excess = {name: one.distance(measures[name]) / one.limit(profile.count) for name, one in self.spreads.items()}
        worst = "level" if excess["level"] > 2 else max(excess, key=excess.__getitem__)
        if excess[worst] > slack:
            return self._explain(worst, measures[worst] - self.spreads[worst].centre)
        if slack == 1 and self.turning and self.turning.fits_better(*self._by_site(measures)):
            return (
                "The signal fits the training cohort better with front and back exchanged. "
                "Check which way round the cap sits, and the order of the channels (--channels)."
            )
        return None

    def _measure(self, profile: Profile) -> Measures:
        power = profile.power[self.rows] / profile.count
        spectrum = power.mean(axis=1)
        correlation = np.eye(len(self.names))
        correlation[self.pairs] = profile.links / profile.count
        values, vectors = np.linalg.eigh(correlation, "U")
        return {
            "level": spectrum.mean(keepdims=True),
            "shape": spectrum - spectrum.mean(),
            "map": (power - spectrum[:, None]).ravel(),
            "links": ((vectors * np.log(values + _RIDGE)) @ vectors.T)[self.pairs],
        }

    def _square(self, links: Array) -> Array:
        matrix = np.zeros((len(self.names), len(self.names)))
        matrix[self.pairs] = links
        return matrix + matrix.T

    def _by_site(self, measures: Measures) -> tuple[Array, Array]:
        return measures["map"].reshape(-1, len(self.names)), self._square(measures["links"])

    def _explain(self, aspect: str, offset: Array) -> str:
        if aspect == "level":
            factor = float(f"{10 ** (abs(offset[0]) / 20):.2g}")
            return (
                f"The signal is about {factor:,.10g} times {'larger' if offset[0] > 0 else 'smaller'} than the "
                "training cohort's. Check the unit (--unit) and the amplifier's gain."
            )
        if aspect == "shape":
            spread = self.spreads[aspect]
            # The part of a band's offset that the other bands do not account for, in its own standard deviations.
            precision = np.eye(len(offset)) - (spread.axes.T * spread.discounts) @ spread.axes
            surprise = precision @ offset / np.sqrt(np.diag(precision))
            band = int(np.abs(surprise).argmax())
            (low, high), amount = self.bands[band], "much" if surprise[band] > 0 else "little"
            return (
                f"The spectrum's shape is unlike the training cohort's, with too {amount} power at {low}-{high} Hz "
                f"for the rest. Another amplifier or filter does this. {_OTHER_SET_UP}"
            )
        by_site = self._square(offset) if aspect == "links" else offset.reshape(-1, len(self.names))
        first, *second = (self.names[k] for k in np.argsort(-np.sum(by_site**2, axis=0))[:2])
        what = "correlation between channels" if aspect == "links" else "spread of power over the head"
        return (
            f"The {what} is unlike the training cohort's, most at {' and '.join((first, *second))}. Check those "
            f"electrodes and the order of the channels (--channels). {_OTHER_SET_UP}"
        )


def _stack(subjects: list[Measures], aspect: str) -> Array:
    return np.array([measures[aspect] for measures in subjects])
