"""A support vector machine on a kernel between subjects, with the kernel and C chosen by cross-validation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nodes.classifiers.search import held_out_scores, solve
from nodes.messages import Array
from nodes.scorer import inner_folds

OCTAVES = (0, 1, -1, 2, -2)  # a Gaussian kernel's σ is the typical d² times 2 to one of these powers
PENALTIES = (1.0, 10.0, 100.0, 1000.0)  # C
_DEALS = 3


class KernelMachine(NamedTuple):
    """scores = intercepts + (the kernel to each training subject) · duals."""

    gram: int  # which of those offered
    penalty: float
    duals: Array  # (training subjects, classes)
    intercepts: Array  # (classes,)
    held_out: Array  # (training subjects, classes)


def best_machine(grams: Sequence[Array], labels: Array, seed: int) -> KernelMachine:
    # Each class stands against the rest, so that scores stay linear in the kernel. Two classes need one machine.
    classes = int(labels.max()) + 1
    sides = [labels == k for k in range(classes == 2, classes)]
    folds, trials = inner_folds(labels, seed), []
    for index, gram in enumerate(grams):
        held_out = _by_class([held_out_scores(gram, own, folds, PENALTIES) for own in sides])
        trials += [(index, *trial) for trial in zip(PENALTIES, held_out, strict=True)]
    index, penalty, _ = min(trials, key=lambda trial: _loss(trial[2], labels))
    # The verdict rests on the tails of the held-out scores. Fresh folds are not those that made this choice look best,
    # and the mean over several of a tenth each is nearer to what the final machine does.
    deals = [inner_folds(labels, seed + 1 + deal, folds=10) for deal in range(_DEALS)]
    scores = _by_class(
        [np.mean([held_out_scores(grams[index], own, deal, (penalty,))[0] for deal in deals], axis=0) for own in sides]
    )
    duals, intercepts = map(_by_class, zip(*(solve(grams[index], own, penalty) for own in sides), strict=True))
    return KernelMachine(index, penalty, duals, intercepts, scores)


def _by_class(sides: Sequence[Array]) -> Array:
    """Adds a last axis of classes. One machine's f becomes (−f, f)."""
    return np.stack([-sides[0], sides[0]] if len(sides) == 1 else sides, axis=-1)


def _loss(scores: Array, labels: Array) -> float:
    """The class-balanced hinge loss. A count of errors among a few dozen subjects is too coarse to choose by."""
    own = labels[:, None] == np.arange(scores.shape[1])
    margins = (scores[own] - np.where(own, -np.inf, scores).max(axis=1)) / 2
    # Once C is large enough to bind no subject, a larger one gives the same machine: rounding keeps the first.
    return round(float(np.sum(np.maximum(0, 1 - margins) / np.bincount(labels)[labels])), 5)
