"""Figures of merit with 95% intervals.

Arrays are (repeats, subjects). Repeats reuse the same subjects, so they steady a figure but never narrow its interval:
the sample size is always the number of subjects.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nodes.classes import control_class
from nodes.messages import Array

_Z = 1.959963984540054
_DRAWS = 4000


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


UNKNOWN = Estimate(math.nan, math.nan, math.nan)


def positive_class(classes: Sequence[str]) -> int | None:
    """Of two classes, the one that sensitivity is about: not the one named like controls, or else the second."""
    if len(classes) != 2:
        return None
    return 0 if control_class(classes) == 1 else 1


def share(hits: Array, among: Array | None = None) -> Estimate:
    """The share of `among` that are `hits`, with Wilson's interval."""
    among = np.broadcast_to(True if among is None else among, hits.shape)
    if not among.any():
        return UNKNOWN
    p, n = float(hits[among].mean()), among.sum() / len(hits)
    centre, half = p + _Z**2 / (2 * n), _Z * math.sqrt(p * (1 - p) / n + (_Z / (2 * n)) ** 2)
    low, high = (centre - half) / (1 + _Z**2 / n), (centre + half) / (1 + _Z**2 / n)
    return Estimate(p, float(np.clip(low, 0, p)), float(np.clip(high, p, 1)))


def margins(scores: Array, label: int) -> Array:
    """How far a class's score lies above the best other class's."""
    return scores[..., label] - np.delete(scores, label, axis=-1).max(axis=-1)


def auc(values: Array, positive: Array) -> Estimate:
    """The mean over repeats, with Newcombe's score interval (Stat Med 2006, method 5), which has width at AUC 1 too."""
    from scipy.stats import rankdata

    m, n = int(positive.sum()), int((~positive).sum())
    if not m or not n:
        return UNKNOWN
    value = float((rankdata(values, axis=1)[:, positive].sum(axis=1).mean() - m * (m + 1) / 2) / (m * n))
    a = np.linspace(0, 1, 10001)
    variance = a * (1 - a) * (1 + ((m + n) / 2 - 1) * ((1 - a) / (2 - a) + a / (1 + a))) / (m * n)
    inside = np.append(a[(a - value) ** 2 <= _Z**2 * variance], value)
    return Estimate(value, float(inside.min()), float(inside.max()))


def confusion(labels: Array, choices: Array, classes: int) -> Array:
    """(true, chosen) subjects, as the mean over repeats."""
    return np.eye(classes)[labels].T @ np.eye(classes)[choices].mean(axis=0)


def _tables(labels: Array, choices: Array, classes: int) -> Array:
    """The confusion table, and after it Bayesian bootstrap draws of it, which reweight whole subjects.

    Each class gets Jeffreys' half a subject right and half wrong, so a faultless small cohort is not taken as certain.
    """
    rng, chosen = np.random.default_rng(0), np.eye(classes)[choices].mean(axis=0)
    draws = np.zeros((_DRAWS, classes, classes))
    for label in np.unique(labels):
        own = chosen[labels == label]
        prior = np.where(np.arange(classes) == label, 0.5, 0.5 / (classes - 1))
        draws[:, label] = rng.exponential(size=(_DRAWS, len(own))) @ own + rng.gamma(prior, size=(_DRAWS, classes))
    return np.concatenate((confusion(labels, choices, classes)[None], draws))


def _drawn(values: Array) -> Estimate:
    low, high = np.quantile(values[1:], [0.025, 0.975])
    return Estimate(float(values[0]), float(min(low, values[0])), float(max(high, values[0])))


def _ratio(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)


def figures(labels: Array, choices: Array, scores: Array, positive: int | None) -> dict[str, Estimate]:
    """Sensitivity, specificity, F1 and AUC are of `positive` against the rest, or else the mean over the classes."""
    tables = _tables(labels, choices, scores.shape[-1])
    right, true, chosen = np.einsum("dkk->dk", tables), tables.sum(axis=2), tables.sum(axis=1)
    total, present = true.sum(axis=1), np.unique(labels).tolist()
    recall = _ratio(right, true)
    spread = (total**2 - (true**2).sum(axis=1)) * (total**2 - (chosen**2).sum(axis=1))
    mcc = _ratio(right.sum(axis=1) * total - (true * chosen).sum(axis=1), np.sqrt(np.maximum(spread, 0)))
    found = {"accuracy": share(choices == labels), "balanced_accuracy": _drawn(recall[:, present].mean(axis=1))}
    if positive is None:
        others = total[:, None] - true
        found["sensitivity"] = found["balanced_accuracy"]
        found["specificity"] = _drawn(_ratio(others - chosen + right, others)[:, present].mean(axis=1))
    else:
        found["sensitivity"] = share(choices == positive, labels == positive)
        found["specificity"] = share(choices != positive, labels != positive)
    about = present if positive is None else [positive]
    found["f1"] = _drawn(_ratio(2 * right, true + chosen)[:, about].mean(axis=1))
    found["mcc"] = _drawn(mcc)
    found["auc"] = Estimate(*np.mean([auc(margins(scores, k), labels == k) for k in about], axis=0).tolist())
    if len(present) < 2:
        found |= dict.fromkeys(("f1", "mcc", *(["specificity"] if positive is None else [])), UNKNOWN)
    return found


def difference(hits: Array, other: Array) -> Estimate:
    """One method's accuracy less another's on the same subjects and folds, by a paired Bayesian bootstrap."""
    rng, gains = np.random.default_rng(0), hits.mean(axis=0) - other.mean(axis=0)
    weights = np.hstack((rng.exponential(size=(_DRAWS, len(gains))), rng.gamma(0.5, size=(_DRAWS, 2))))
    return _drawn(np.append(gains.mean(), weights @ np.append(gains, (1, -1)) / weights.sum(axis=1)))
