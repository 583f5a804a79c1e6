"""Moves a verdict to another site, from a few local people's scores and profiles."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from nodes.messages import Array
from nodes.node import Fitted
from nodes.verdict import confidence
from nodes.verdict.fitting import stacked
from nodes.verdict.spread import upper_bound

ENOUGH = 4  # people of one class, to say anything of that class here


def at_home(fitted: Fitted) -> Fitted:
    """A scorer's or a verdict's fit as training left it."""
    arrays = {name: array for name, array in fitted.arrays.items() if "site_" not in name}
    values = {key: value for key, value in fitted.values.items() if key not in ("site", "site_outdated")}
    return Fitted(fitted.classes, arrays, values)


def fit_site(
    fitted: Fitted, scores: Array, labels: Array, summaries: Sequence[Array], excesses: Array, set_ups: list[Any]
) -> Fitted:
    """`scores` are the local people's before any shift, and `excesses` their last `Evidence.excess`."""
    fitted, counts = at_home(fitted), np.bincount(labels, minlength=len(fitted.classes))
    known = _training_scores(fitted)
    used = np.flatnonzero(counts >= min(ENOUGH, counts.max()))
    others = [np.arange(len(labels)) != k for k in range(len(labels))]
    arrays = {
        "site_shift": _shift(*known, scores, labels, used),
        "site_held_out": scores + np.array([_shift(*known, scores[rest], labels[rest], used) for rest in others]),
        "site_labels": labels,
        "site_summaries": stacked(summaries),
    }
    site = {
        "error": confidence.scatter(scores, labels) * math.sqrt((1 / counts[used]).sum()) / len(used),
        "excess": math.exp(upper_bound(np.log(np.maximum(excesses, 1e-3)), 2.33)),
        "set_ups": set_ups,
        "tested": len(used) > 1,
        "unseen": [name for name, count in zip(fitted.classes, counts, strict=True) if count < ENOUGH],
    }
    return Fitted(fitted.classes, fitted.arrays | arrays, fitted.values | {"site": site})


def _shift(known: Array, known_labels: Array, scores: Array, labels: Array, used: Array) -> Array:
    """Hodges and Lehmann's shift, the median over all pairs of one class: one odd volunteer barely moves it."""
    pairs = [known[known_labels == label, None] - scores[labels == label] for label in used]
    return np.mean([np.median(own, axis=(0, 1)) for own in pairs], axis=0)


def _training_scores(fitted: Fitted) -> tuple[Array, Array]:
    """The training subjects' held-out scores and labels.

    Format 1 did not keep them. For each class, the lead at which the stated odds are those of being right stands in.
    """
    if "held_out" in fitted.arrays:
        return confidence.scored(fitted.arrays["held_out"], fitted.arrays["labels"])
    shortfalls, classes = fitted.arrays["shortfalls"], len(fitted.classes)
    right, wrong = (np.count_nonzero(mask) / classes + 1 for mask in (shortfalls == 0, shortfalls > 0))
    lead = math.log(right / wrong) / fitted.values["sharpness"] if fitted.values["sharpness"] else 0.0
    return lead * (np.eye(classes) - 1 / classes), np.arange(classes)
