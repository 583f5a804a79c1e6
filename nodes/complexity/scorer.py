"""Classifies a subject by their complexity coefficients so far, and trains that classifier."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta

from nodes.classifiers.forest import fit_forest, forest_scores
from nodes.classifiers.svm import fit_svm, svm_scores
from nodes.complexity.coefficients import Totals, coefficients
from nodes.complexity.reconstruction import Errors
from nodes.messages import Array, Evidence, Picture, Signal
from nodes.node import Fitted, NodeSettings, Out
from nodes.scorer import Features, Fit, Map, Scorer, Trainer, inner_folds


class Complexity(Scorer):
    class Settings(NodeSettings, frozen=True):
        classifier: Literal["forest", "svm"] = "forest"
        trees: Annotated[int, Meta(ge=10, le=10_000)] = 500

    accepts = Errors
    settings: Settings
    state: Totals

    def start(self) -> None:
        self.state = Totals()

    def process(self, window: Errors) -> Out:
        self.state.add(window)
        if not self.state.windows:
            yield Evidence(window.end, None, 0)
            return
        log_errors = self.state.log_errors()
        lines = coefficients(window.fractions, log_errors)
        score = forest_scores if self.settings.classifier == "forest" else svm_scores
        yield Evidence(window.end, score(self.fitted.arrays, lines.reshape(1, -1))[0], self.state.windows)
        curves = [
            {
                "name": f"difference {order}" if order else "signal",
                "log_fraction": np.log(window.fractions).tolist(),
                "log_error": curve,
                "a": a,
                "b": b,
            }
            for order, curve, (a, b) in zip(window.differences, log_errors.tolist(), lines.tolist(), strict=True)
        ]
        yield Picture(window.end, "fit", {"curves": curves})

    @classmethod
    def trainer(cls) -> type[Trainer]:
        return ComplexityTrainer

    @classmethod
    def extend(cls, settings: Any, signal: Signal, fitted: Fitted, subject: Features, label: int, seed: int) -> Fit:
        features = np.vstack((fitted.arrays["features"], subject_coefficients(subject)))
        return _fit(settings, features, np.append(fitted.arrays["labels"], label), fitted.classes, seed)


class ComplexityTrainer(Trainer):
    def __init__(self, settings: Any, signal: Signal, subjects: Sequence[Features], run: Map) -> None:
        super().__init__(settings, signal, subjects, run)
        self.features = np.array([subject_coefficients(subject) for subject in subjects])

    def fit(self, train: Array, labels: Array, classes: tuple[str, ...], seed: int) -> Fit:
        return _fit(self.settings, self.features[train], labels, classes, seed)


def subject_coefficients(subject: Features) -> Array:
    """What the live node classifies after all of these recordings: A and B of each difference in turn."""
    totals = Totals()
    windows = [message for recording in subject for message in recording if isinstance(message, Errors)]
    for window in windows:
        totals.add(window)
    return coefficients(windows[0].fractions, totals.log_errors()).ravel()


def _fit(settings: Complexity.Settings, features: Array, labels: Array, classes: tuple[str, ...], seed: int) -> Fit:
    # Sorted, so that the subjects' order has no say in bags or folds, and `learn` matches training afresh.
    order = np.lexsort((labels, *features.T))
    x, y = features[order], labels[order]
    if settings.classifier == "forest":
        # A subject is one row, so the trees that left the row out never saw the subject.
        arrays, held_out = fit_forest(x, y, settings.trees, seed)
    else:
        arrays, held_out = fit_svm(x, y), np.empty((len(y), len(classes)))
        for inner, test in inner_folds(y, seed):
            held_out[test] = svm_scores(fit_svm(x[inner], y[inner]), x[test])
    return Fit(Fitted(classes, {**arrays, "features": features, "labels": labels}), held_out[np.argsort(order)])
