"""Fits FgMDM or MDM with pyriemann's means and scikit-learn's discriminants."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nodes.classifiers.voting import Tally, softmax
from nodes.errors import BadInput
from nodes.fgmdm import classifier, regions
from nodes.fgmdm.classifier import Epochs
from nodes.messages import Array, Signal
from nodes.node import Fitted
from nodes.scorer import Features, Fit, Map, Trainer, inner_folds
from nodes.signal.sites import marked
from nodes.spd.completion import Stack, cohort_centre
from nodes.spd.covariance import Covariance
from nodes.spd.triangles import to_matrices, to_triangles

MAX_CHANNELS = 128  # the discriminants' memory grows with the fourth power of this
_TOLERANCE = 1e-4  # of a mean, in geodesic distance; its sampling error is thousands of times that


class SensorTrainer(Trainer):
    def __init__(self, settings: Any, signal: Signal, subjects: Sequence[Features], run: Map) -> None:
        super().__init__(settings, signal, subjects, run)
        self.stacks = [self._stack(subject) for subject in subjects]
        self.constants: dict[str, Array] = {}

    def _stack(self, subject: Features) -> Stack:
        found = [one for recording in subject for one in recording if isinstance(one, Covariance)]
        found = [one for one in found if np.isfinite(one.matrices).all()]
        lost = np.array([marked(self.signal, one.without) for one in found])
        return Stack(to_triangles(np.array([one.matrices for one in found])), lost)

    @classmethod
    def check(cls, settings: Any, signal: Signal) -> None:
        if len(signal.bands) > 1:
            raise BadInput("FgMDM classifies one band. Give 'bands.edges' a single band.")
        if len(signal.channels) > MAX_CHANNELS:
            raise BadInput(
                f"FgMDM takes at most {MAX_CHANNELS} channels, and the cohort has {len(signal.channels)}. "
                "Choose some with 'montage.channels'."
            )

    def fit(self, train: Array, labels: Array, classes: tuple[str, ...], seed: int) -> Fit:
        stacks, mixing = [self.stacks[subject] for subject in train], np.array(self.signal.mixing)
        centre = cohort_centre(stacks, mixing)
        epochs = self._points(to_matrices(np.concatenate([one.completed(mixing, centre)[:, 0] for one in stacks])))
        owners = np.repeat(np.arange(len(train)), [len(one.triangles) for one in stacks])
        targets = labels[owners]
        folds = [np.isin(owners, test) for _, test in inner_folds(labels, seed)]
        distances = np.empty((len(owners), len(classes)))
        if self.settings.geodesic_filter:
            # The tangent space uses no label and most of the time, so the inner folds share it.
            arrays = {"whitener": _whitener(epochs.matrices), "flat_reference": epochs.flat.mean(axis=0)}
            vectors = classifier.tangent_vectors(arrays, epochs)
            arrays |= self._filtered_means(vectors, targets)
            for out in folds:
                inner = self._filtered_means(vectors[~out], targets[~out])
                distances[out] = classifier.filtered_distances(inner, vectors[out])
        else:
            arrays = _plain_means(epochs, targets)
            for out in folds:
                inner = _plain_means(epochs.take(~out), targets[~out])
                distances[out] = classifier.squared_distances(inner, epochs.take(out))
        held_out = [Tally.empty(len(classes)).add(softmax(-distances[owners == k])).scores for k in range(len(train))]
        return Fit(Fitted(classes, self.constants | arrays | {"centre": centre}), np.array(held_out))

    def _points(self, covariances: Array) -> Epochs:
        return classifier.at_sensors(covariances)

    def _filtered_means(self, vectors: Array, targets: Array) -> dict[str, Array]:
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        weights = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(vectors, targets).coef_
        rows = np.linalg.qr((weights if len(weights) == 1 else weights[1:] - weights[0]).T)[0].T
        coordinates = vectors @ rows.T
        centres = _class_means(coordinates, targets)
        if len(rows) == 1:
            # The filtered matrices lie on one geodesic, where means and distances are those of a line.
            return {"filter": rows, "centres": centres}
        matrices, guesses = classifier.exponentials(coordinates @ rows), classifier.exponentials(centres @ rows)
        whiteners = [_whitener(matrices[targets == label], guess) for label, guess in enumerate(guesses)]
        return {"filter": rows, "mean_whiteners": np.array(whiteners)}


class SourceTrainer(SensorTrainer):
    def __init__(self, settings: Any, signal: Signal, subjects: Sequence[Features], run: Map) -> None:
        from nodes.fgmdm.anatomy import find_anatomy
        from nodes.fgmdm.inverse import region_inverse

        super().__init__(settings, signal, subjects, run)
        inverse = region_inverse(find_anatomy(settings.anatomy), signal)
        basis, factor = regions.factorise(inverse)
        self.constants = {"inverse": inverse, "factor": factor}
        self.embedding = regions.embedding(basis)

    @classmethod
    def check(cls, settings: Any, signal: Signal) -> None:
        from nodes.fgmdm.anatomy import find_anatomy
        from nodes.fgmdm.inverse import check_electrodes

        super().check(settings, signal)
        check_electrodes(signal)
        find_anatomy(settings.anatomy)

    def _points(self, covariances: Array) -> Epochs:
        inverse, factor = self.constants["inverse"], self.constants["factor"]
        return regions.to_regions(covariances, factor, len(inverse), self.settings.shrinkage)

    def _filtered_means(self, vectors: Array, targets: Array) -> dict[str, Array]:
        rows = regions.region_filter(self.embedding, vectors, targets)
        return {"filter": rows, "centres": _class_means(vectors @ rows.T, targets)}


def _plain_means(epochs: Epochs, targets: Array) -> dict[str, Array]:
    whiteners = [_whitener(epochs.matrices[targets == label]) for label in np.unique(targets)]
    return {"mean_whiteners": np.array(whiteners), "flat_means": _class_means(epochs.flat, targets)}


def _class_means(rows: Array, targets: Array) -> Array:
    return np.array([rows[targets == label].mean(axis=0) for label in np.unique(targets)])


def _whitener(matrices: Array, guess: Array | None = None) -> Array:
    """M^-½, for the Riemannian mean M."""
    from pyriemann.geometry.mean import mean_riemann

    # Its step shrinks by 5% or more a round, and it stops at a step below `tol`: 200 rounds always suffice.
    mean = mean_riemann(matrices, tol=_TOLERANCE, maxiter=200, init=guess)
    return classifier.matrix_function(lambda values: values**-0.5, mean)
