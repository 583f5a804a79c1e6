"""How well something other than the brain predicts the label alone."""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from nodes.messages import Array
from replay.cohorts import Entry
from streamer.study.audit.survey import Survey

_CHANCE = 0.05  # that a cohort with no confound gets any warning
_LEAST_AUC = 0.6  # a large cohort makes differences significant that are too small to matter
_KINDS = 8  # the commonest values of a category, each of which is tried against the rest
_SET_UP = ("rate", "channel set", "mains power")  # what no illness changes
_SEXES = {"female": "f", "w": "f", "woman": "f", "male": "m", "man": "m"}


@dataclass(frozen=True)
class Confound:
    feature: str
    auc: float  # the larger of AUC and 1 − AUC
    label: str  # the class that it best tells from the rest
    p: float  # Mann-Whitney, multiplied by the number of tests made
    warning: bool


@dataclass(frozen=True)
class Traits:
    """All that is known of one recording, beside its brain signal."""

    rate: float
    seconds: float
    channels: frozenset[str]
    amplitude: float | None
    mains: float | None
    roll_off: float | None
    age: float | None
    sex: str | None
    site: str | None

    @classmethod
    def of(cls, entry: Entry, survey: Survey) -> "Traits":
        sex = _extra(entry, "sex|gender").casefold()
        # Rounded, since rates and lengths that come from timestamps differ in digits that no method sees.
        recording = float(f"{survey.rate:.3g}"), round(survey.seconds), frozenset(survey.channels)
        person = _years(_extra(entry, "age")), _SEXES.get(sex, sex) or None, entry.site
        return cls(*recording, survey.amplitude, survey.mains, survey.roll_off, *person)


def confounds(classes_of: Sequence[str], subjects: Sequence[Sequence[Traits]]) -> list[Confound]:
    """Strongest first. Both arguments go by distinct subject, whose recordings' values are averaged."""
    labels, classes = np.array(classes_of), sorted(set(classes_of))
    people = [range(*ends) for ends in pairwise(accumulate(map(len, subjects), initial=0))]
    tests: dict[str, list[tuple[float, float, str]]] = {}
    for feature, columns in _features([one for own in subjects for one in own]).items():
        for column in columns:
            values = np.array([_mean(column[index] for index in own) for own in people])
            known = np.isfinite(values)
            for label in classes[len(classes) == 2 :]:
                inside = labels[known] == label
                if 0 < inside.sum() < len(inside):
                    tests.setdefault(feature, []).append((*rank_test(values[known], inside), label))
    varying = sum(any(p < 1 for _, p, _ in made) for made in tests.values())
    found = []
    for feature, made in tests.items():
        auc, p, label = min(made, key=lambda test: (test[1], -test[0]))
        p = min(1.0, p * len(made) * max(1, varying))
        found.append(Confound(feature, auc, label, p, p < _CHANCE and auc >= _LEAST_AUC))
    return sorted(found, key=lambda confound: -confound.auc)


def rank_test(values: Array, inside: Array) -> tuple[float, float]:
    """The AUC, either way round, and Mann and Whitney's two-sided p with the corrections for ties and continuity."""
    _, kinds, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - (ties - 1) / 2)[kinds]
    pairs, count = int(inside.sum()) * int((~inside).sum()), len(values)
    excess = abs(float(np.sum(ranks[inside] - (count + 1) / 2)))
    deviation = math.sqrt(pairs * ranks.var() / (count - 1))
    return 0.5 + excess / pairs, math.erfc((excess - 0.5) / deviation / math.sqrt(2)) if excess > 0.5 else 1.0


def set_up_tells(classes_of: Sequence[str], subjects: Sequence[Sequence[Traits]]) -> bool:
    """Whether the classes seem to have been recorded differently, so that a model may have learnt the set-up."""
    return any(one.warning and one.feature in _SET_UP for one in confounds(classes_of, subjects))


def _features(traits: Sequence[Traits]) -> dict[str, list[list[float | None]]]:
    """For each feature, the columns that are tried: one value a recording."""
    rates, sets = [one.rate for one in traits], [one.channels for one in traits]
    return {
        "rate": [[*rates], *(_indicators(rates) if len(set(rates)) > 2 else ())],
        "length": [[one.seconds for one in traits]],
        "channel set": [[len(channels) for channels in sets], *_indicators(sets)],
        "amplitude": [[one.amplitude for one in traits]],
        "mains power": [[one.mains for one in traits]],
        "high-frequency roll-off": [[one.roll_off for one in traits]],
        "age": [[one.age for one in traits]],
        "sex": _indicators([one.sex for one in traits]),
        "site": _indicators([one.site for one in traits]),
    }


def _indicators(values: Sequence[Hashable]) -> list[list[float | None]]:
    kinds = [kind for kind, _ in Counter(value for value in values if value is not None).most_common(_KINDS)]
    kinds = kinds[:1] if len(kinds) == 2 else kinds
    return [[None if value is None else float(value == kind) for value in values] for kind in kinds]


def _extra(entry: Entry, names: str) -> str:
    """The cell under a heading such as "age", "age (years)" or "age_at_eeg"."""
    headings = sorted((key for key in entry.extras if re.match(f"({names})(?![a-z])", key)), key=len)
    return entry.extras[headings[0]].strip() if headings else ""


def _years(text: str) -> float | None:
    number = re.match(r"[<>≥ ]*(\d{1,3}(?:[.,]\d+)?)(?!\d)", text)
    return float(number[1].replace(",", ".")) if number else None


def _mean(values: Iterable[float | None]) -> float:
    known = [value for value in values if value is not None]
    return math.fsum(known) / len(known) if known else math.nan
