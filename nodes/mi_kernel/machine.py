"""The support vector machine on bag kernels, with σ and C chosen by cross-validation over subjects."""

from dataclasses import dataclass

import numpy as np

from nodes.classifiers.kernel_machine import OCTAVES, best_machine
from nodes.messages import Array
from nodes.mi_kernel.table import LEVELS, MEAN_SQUARE, pairs, sigmas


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
    bands, places = len(table), pairs(train, train)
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

    best = best_machine([gram for _, gram in candidates], labels, seed)
    (levels, gram), duals, intercepts = candidates[best.gram], best.duals, best.intercepts
    if isometric:
        # A class's duals add up to zero, so all that centring leaves in a new subject's score is this constant.
        intercepts = intercepts - share @ raw @ duals
    return Machine(levels, typical, best.penalty, factors[:, None, None] * duals, intercepts, gram, best.held_out)
