"""The support vector machine on bag kernels, with σ and C chosen by cross-validation over subjects."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.svm import SVC

from nodes.messages import Array
from nodes.mi_kernel.search import SLACK, dual_bounds, held_out_scores
from nodes.mi_kernel.table import LEVELS, MEAN_SQUARE, pairs, sigmas
from nodes.scorer import inner_folds

OCTAVES = (0, 1, -1, 2, -2)  # σ is the typical d² times 2 to one of these powers
PENALTIES = (1.0, 10.0, 100.0, 1000.0)  # C


@dataclass(frozen=True)
class Machine:
    """scores = intercepts + Σ over bands and training subjects of weights · table[band, levels[band], pair]."""

    levels: Array  # (bands,): the σ of each band, or MEAN_SQUARE for the isometric kernel
    typical: Array  # (bands,): the level nearest the median d² between two training subjects
    penalty: float
    weights: Array  # (bands, training subjects, classes)
    intercepts: Array  # (classes,)
    gram: Array
    held_out: Array

    def scores(self, table: Array, train: Array, test: Array) -> Array:
        kernels = gather(table, self.levels, pairs(test, train))
        return (kernels @ self.weights).sum(axis=0) + self.intercepts


def gather(table: Array, levels: Array, places: Array) -> Array:
    return np.array([band[level].take(places) for band, level in zip(table, levels, strict=True)])


def fit_machine(table: Array, n: int, train: Array, sizes: Array, labels: Array, seed: int, isometric: bool) -> Machine:
    """`train` indexes the table's subjects; `sizes` are those subjects' numbers of segments."""
    bands, places, classes = len(table), pairs(train, train), int(labels.max()) + 1
    squares = gather(table, np.full(bands, MEAN_SQUARE), places)
    between = np.median(squares[:, ~np.eye(len(train), dtype=bool)], axis=1)
    typical = np.abs(np.log(np.maximum(between, 1e-300)[:, None] / sigmas(n))).argmin(axis=1)
    if isometric:
        # Equation 11, −½·J·D²·J, averaged over each pair of bags. J takes away the mean over training segments.
        factors, share = -0.5 / (bands * sigmas(n)[typical]), sizes / sizes.sum()
        raw, centring = np.tensordot(factors, squares, 1), np.eye(len(train)) - share
        candidates = [(np.full(bands, MEAN_SQUARE), centring @ raw @ centring.T)]
    else:
        factors = np.full(bands, 1 / bands)
        grids = [np.clip(typical + octave, 0, LEVELS - 1) for octave in OCTAVES]
        candidates = [(levels, gather(table, levels, places).mean(axis=0)) for levels in grids]

    # Each class stands against the rest, so that scores stay linear in the bag. Two classes need one machine.
    sides = [labels == k for k in range(classes == 2, classes)]
    folds, trials = inner_folds(labels, seed), []
    for levels, gram in candidates:
        held_out = _by_class([held_out_scores(gram, own, folds, PENALTIES) for own in sides])
        trials += [(levels, gram, *trial) for trial in zip(PENALTIES, held_out, strict=True)]
    levels, gram, penalty, scores = min(trials, key=lambda trial: _loss(trial[3], labels))

    duals, intercepts = map(_by_class, zip(*(solve(gram, own, penalty) for own in sides), strict=True))
    if isometric:
        # A class's duals add up to zero, so all that centring leaves in a new subject's score is this constant.
        intercepts = intercepts - share @ raw @ duals
    return Machine(levels, typical, penalty, factors[:, None, None] * duals, intercepts, gram, scores)


def solve(gram: Array, own: Array, penalty: float) -> tuple[Array, Array]:
    svm = SVC(C=penalty, kernel="precomputed", class_weight="balanced", tol=1e-7).fit(gram, own)
    duals = np.zeros(len(own))
    duals[svm.support_] = svm.dual_coef_[0]
    if np.abs(duals - penalty * dual_bounds(own)).max() > SLACK:
        return duals, svm.intercept_[0]
    # With every subject at their bound, a whole range of intercepts is optimal, and rounding sends libsvm to its
    # middle or to either end. Always take the middle.
    values = gram @ duals
    return duals, -(values[own].max() + values[~own].min()) / 2


def _by_class(sides: Sequence[Array]) -> Array:
    """Adds a last axis of classes. One machine's f becomes (−f, f)."""
    return np.stack([-sides[0], sides[0]] if len(sides) == 1 else sides, axis=-1)


def _loss(scores: Array, labels: Array) -> float:
    """The class-balanced hinge loss. A count of errors among a few dozen subjects is too coarse to choose by."""
    own = labels[:, None] == np.arange(scores.shape[1])
    margins = (scores[own] - np.where(own, -np.inf, scores).max(axis=1)) / 2
    # Once C is large enough to bind no subject, a larger one gives the same machine: rounding keeps the first.
    return round(float(np.sum(np.maximum(0, 1 - margins) / np.bincount(labels)[labels])), 5)
