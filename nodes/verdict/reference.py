"""Whether a recording is like the training cohort, and in words why not."""

import math
from typing import NamedTuple

import numpy as np

from nodes.messages import Array, Signal
from nodes.verdict.fingerprint import CORE
from nodes.verdict.measures import Measures, Ruler
from nodes.verdict.profile import Profile, unpack
from nodes.verdict.spread import Spread
from nodes.verdict.turning import Turning, opposites

# Normal quantiles. Filters show in the shape, and caps and cleaning in the links, so each of those may turn away 1% of
# the cohort's own kind. The other limits are there for gross faults.
_TIGHT, _WIDE = 2.33, 3.0
_FEW = 4  # sites; below this the links say little
# The correlation of a recording's links with the cohort's is about 0.75 between labs. Shuffled channels give 0, with a
# standard deviation of 1/√pairs. With too few sites, the two overlap.
_PATTERN_DEVIATES, _LEAST_PATTERN, _PATTERN_SITES = 3.8, 0.3, 8
_OTHER_SET_UP = "Record as the cohort was recorded, or calibrate the model to this set-up ('streamer calibrate')."


class People(NamedTuple):
    summaries: Array
    labels: Array


class Finding(NamedTuple):
    objection: str | None
    foreign: bool  # of another set-up


class Reference:
    """Compares a profile with the training subjects', on the sites that are not `lost`.

    With `local` people, the cohort is moved by as much as they differ from its subjects of their own classes.
    """

    def __init__(self, cohort: People, signal: Signal, lost: tuple[int, ...] = (), local: People | None = None) -> None:
        wholes, openings = zip(*map(unpack, cohort.summaries), strict=True)
        self.ruler = ruler = Ruler(signal, wholes[0].power.shape, lost)
        self.above_drift = np.array([low >= CORE[0] for low, _ in ruler.bands])
        whole, opening = ruler.measure(wholes), ruler.measure(openings)
        self.sloping = np.median(whole["shape"][:, self.above_drift].std(axis=1)) > 2
        self.turning = None
        if len(pairs := opposites(ruler.names)) > 1:
            self.turning = Turning(pairs, self._by_site(whole), self._by_site(opening))

        if local:
            here = [ruler.measure(profiles) for profiles in zip(*map(unpack, local.summaries), strict=True)]
            peers = np.equal.outer(local.labels, cohort.labels) + 1e-9
            shifts = {
                key: (here[0][key] - peers @ whole[key] / peers.sum(axis=1)[:, None]).mean(axis=0) for key in whole
            }
            whole, opening = (
                {key: np.vstack((rows[key] + shifts[key], own[key])) for key in rows}
                for rows, own in zip((whole, opening), here, strict=True)
            )
        self.pattern = _centred(whole["links"].mean(axis=0)) if len(ruler.names) >= _PATTERN_SITES else None
        length, locals_ = float(np.median([profile.count for profile in wholes])), len(local.labels) if local else 0
        # The tolerances cover a resampler's ripple and an amplifier's gain error: dB, and then a correlation.
        rules = {
            "level": (1.0, _WIDE),
            "links": (0.01, _TIGHT if len(ruler.names) >= _FEW else _WIDE),
            "shape": (0.3, _TIGHT),
            "map": (0.3, _WIDE),
        }
        self.spreads = {key: Spread(whole[key], opening[key], length, *rules[key], locals_) for key in rules}

    def compare(self, profile: Profile, travels: bool, slack: float = 1.0) -> Finding:
        """To a method that `travels`, another set-up is no objection. `slack` widens the limits."""
        rows = self.ruler.measure([profile])
        measures = {aspect: row[0] for aspect, row in rows.items()}
        excess = {name: one.distance(measures[name]) / one.limit(profile.count) for name, one in self.spreads.items()}
        objection = (
            self._noise(measures["shape"], profile.count, slack)
            or (self._scrambled(measures["links"], slack) if travels else self._unlike(measures, excess, slack))
            or (self._turned(rows) if slack == 1 else None)
        )
        return Finding(objection, max(excess.values()) > slack)

    def _noise(self, shape: Array, stretches: int, slack: float) -> str | None:
        # White noise leaves only the estimate's bias and its sampling error, which is about 2 dB a site and stretch.
        ripple = 0.4 + 3 / math.sqrt(stretches * len(self.ruler.names))
        if not self.sloping or shape[self.above_drift].std() >= ripple / slack:
            return None
        return (
            "The spectrum is flat, as that of noise or tense muscle is, and not that of EEG. "
            "Check that the electrodes are on and connected, and ask the subject to relax."
        )

    def _scrambled(self, links: Array, slack: float) -> str | None:
        if self.pattern is None:
            return None
        if self.pattern @ _centred(links) >= max(_PATTERN_DEVIATES / math.sqrt(len(links)), _LEAST_PATTERN) / slack:
            return None
        return (
            "Neighbouring electrodes do not go together as they do on a head. "
            "Check that the electrodes are connected, and the order of the channels (--channels)."
        )

    def _turned(self, rows: Measures) -> str | None:
        if not self.turning or not self.turning.fits_better(*self._by_site(rows)[0]):
            return None
        return (
            "The signal fits the training cohort better with front and back exchanged. "
            "Check which way round the cap sits, and the order of the channels (--channels)."
        )

    def _unlike(self, measures: Measures, excess: dict[str, float], slack: float) -> str | None:
        worst = "level" if excess["level"] > 2 else max(excess, key=excess.__getitem__)
        return self._explain(worst, measures[worst] - self.spreads[worst].centre) if excess[worst] > slack else None

    def _by_site(self, measures: Measures) -> list[tuple[Array, Array]]:
        rows = zip(measures["map"], measures["links"], strict=True)
        return [(self.ruler.by_site("map", power), self.ruler.by_site("links", links)) for power, links in rows]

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
            (low, high), amount = self.ruler.bands[band], "much" if surprise[band] > 0 else "little"
            return (
                f"The spectrum's shape is unlike the training cohort's, with too {amount} power at {low}-{high} Hz "
                f"for the rest. Another amplifier or filter does this. {_OTHER_SET_UP}"
            )
        by_site = self.ruler.by_site(aspect, offset)
        first, *second = (self.ruler.names[k] for k in np.argsort(-np.sum(by_site**2, axis=0))[:2])
        what = "correlation between channels" if aspect == "links" else "spread of power over the head"
        return (
            f"The {what} is unlike the training cohort's, most at {' and '.join((first, *second))}. Check those "
            f"electrodes and the order of the channels (--channels). {_OTHER_SET_UP}"
        )


def _centred(values: Array) -> Array:
    """Of unit length, so that the product of two is their correlation."""
    values = values - values.mean()
    return values / (np.linalg.norm(values) + 1e-30)
