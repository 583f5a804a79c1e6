"""Fits a kernel machine to the training subjects' shapes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nodes.messages import Array, Signal
from nodes.node import Fitted
from nodes.scorer import Features, Fit, Map, Trainer
from nodes.spectrum.power import Spectrum
from nodes.spectrum.shapes import bin_spreads, shape_of, squared_distances

_QUANTILE, _MARGIN = 0.95, 2.0  # loose on purpose: this limit is for what is no resting EEG


class SpectrumTrainer(Trainer):
    def __init__(self, settings: Any, signal: Signal, subjects: Sequence[Features], run: Map) -> None:
        super().__init__(settings, signal, subjects, run)
        self.shapes = np.array([shape_of(spectra_in(subject)) for subject in subjects])
        self.edges = np.array(spectra_in(subjects[0])[0].edges)

    def fit(self, train: Array, labels: Array, classes: tuple[str, ...], seed: int) -> Fit:
        return fit_shapes(self.shapes[train], self.edges, labels, classes, seed)


def spectra_in(subject: Features) -> list[Spectrum]:
    return [message for recording in subject for message in recording if isinstance(message, Spectrum)]


def fit_shapes(shapes: Array, edges: Array, labels: Array, classes: tuple[str, ...], seed: int) -> Fit:
    from nodes.classifiers.kernel_machine import OCTAVES, best_machine

    # The folds are dealt in an order that the signals set, so the order of the cohort does not change the model.
    ranking = np.argsort(np.nanmean(shapes[:, :, 0], axis=1), kind="stable")
    ranked, back = shapes[ranking], np.argsort(ranking)
    spreads, apart = bin_spreads(ranked), ~np.eye(len(shapes), dtype=bool)
    squares, plain = (np.array([squared_distances(one, ranked, unit) for one in ranked]) for unit in (spreads, 1.0))
    sigmas = [max(float(np.median(squares[apart])), 1e-9) * 2.0**octave for octave in OCTAVES]
    machine = best_machine([np.exp(-squares / sigma) for sigma in sigmas], labels[ranking], seed)
    arrays = {
        "shapes": shapes,
        "edges": edges,
        "spreads": spreads,
        "labels": labels.astype(np.int64),
        "weights": machine.duals[back],
        "intercepts": machine.intercepts,
    }
    limit = _MARGIN * float(np.quantile(np.where(apart, plain, np.inf).min(axis=1), _QUANTILE))
    values = {"sigma": sigmas[machine.gram], "C": machine.penalty, "limit": limit}
    return Fit(Fitted(classes, arrays, values), machine.held_out[back])
