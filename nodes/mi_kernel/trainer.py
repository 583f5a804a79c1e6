"""Fits the multi-instance kernel on any subset of a cohort, and adds a subject to a fitted model."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from nodes.errors import BadInput
from nodes.messages import Array, Signal
from nodes.mi_kernel.bag import collect
from nodes.mi_kernel.likeness import cohort_limit
from nodes.mi_kernel.machine import Machine, fit_machine, gather
from nodes.mi_kernel.settings import KernelSettings
from nodes.mi_kernel.table import bag_kernels, pairs, sigmas
from nodes.node import Fitted
from nodes.scorer import Features, Fit, Map, Trainer
from nodes.spd.triangles import order


class KernelTrainer(Trainer):
    settings: KernelSettings

    def __init__(self, settings: KernelSettings, signal: Signal, subjects: Sequence[Features], run: Map) -> None:
        super().__init__(settings, signal, subjects, run)
        self.bags = [_bag(subject, settings, signal) for subject in subjects]
        self.table = bag_kernels(self.bags, settings.metric, run)

    def variant(self, settings: KernelSettings) -> "KernelTrainer | None":
        """A trainer for other settings, if the distances computed here serve it too."""
        have, want = self.settings.picks(self.signal), settings.picks(self.signal)
        if settings.metric != self.settings.metric or not set(want) <= set(have):
            return None
        other, picks = copy(self), [have.index(band) for band in want]
        other.settings, other.table, other.bags = settings, self.table[picks], [bag[:, picks] for bag in self.bags]
        return other

    def fit(self, train: Array, labels: Array, classes: tuple[str, ...], seed: int) -> Fit:
        table = self.table.take(pairs(train, train)[np.tril_indices(len(train))], axis=2)
        return _fit(self.settings, [self.bags[i] for i in train], table, labels, classes, seed)

    def shortcut(self, train: Array, labels: Array, classes: tuple[str, ...], seed: int, test: Array) -> Array:
        return _machine(self.settings, self.bags, self.table, train, labels, seed).scores(self.table, train, test)


def extend(settings: KernelSettings, signal: Signal, fitted: Fitted, subject: Features, label: int, seed: int) -> Fit:
    """Computes the new subject's row of the table alone, and chooses σ and C again as training does."""
    arrays = fitted.arrays
    bags = [*np.split(arrays["segments"], np.cumsum(arrays["sizes"])[:-1]), _bag(subject, settings, signal)]
    table = bag_kernels(bags, settings.metric, map, known=arrays["table"])
    return _fit(settings, bags, table, np.append(arrays["labels"], label), fitted.classes, seed)


def _bag(subject: Features, settings: KernelSettings, signal: Signal) -> Array:
    bag = collect(subject)
    if not len(bag):
        raise BadInput(
            "A subject has no clean window. Check their recordings with 'streamer audit', or leave them out."
        )
    return bag.take(settings.picks(signal), axis=1)


def _machine(
    settings: KernelSettings, bags: list[Array], table: Array, train: Array, labels: Array, seed: int
) -> Machine:
    # The folds are dealt in an order that the signals set, so the order of the cohort does not change the model.
    ranking = np.argsort([bags[i][0, 0, 0] for i in train], kind="stable")
    ranked, back = train[ranking], np.argsort(ranking)
    sizes = np.array([len(bags[i]) for i in ranked])
    machine = fit_machine(table, order(bags[0]), ranked, sizes, labels[ranking], seed, settings.kernel == "isometric")
    return replace(machine, weights=machine.weights.take(back, axis=1), held_out=machine.held_out[back])


def _fit(
    settings: KernelSettings, bags: list[Array], table: Array, labels: Array, classes: tuple[str, ...], seed: int
) -> Fit:
    everyone, grid = np.arange(len(bags)), sigmas(order(bags[0]))
    machine = _machine(settings, bags, table, everyone, labels, seed)
    likeness = gather(table, machine.typical, pairs(everyone, everyone)).mean(axis=0)
    arrays = {
        "segments": np.concatenate(bags),
        "sizes": np.array([len(bag) for bag in bags], np.int64),
        "labels": labels.astype(np.int64),
        "table": table,
        "weights": machine.weights,
        "intercepts": machine.intercepts,
        "typical": grid[machine.typical],
        "norms": np.sqrt(likeness.diagonal()),
    }
    if settings.kernel != "isometric":
        arrays["sigmas"] = grid[machine.levels]
    values = {"C": machine.penalty, "limit": cohort_limit(likeness)}
    return Fit(Fitted(classes, arrays, values), machine.held_out, _definiteness(machine.gram))


def _definiteness(gram: Array) -> tuple[str, ...]:
    lowest, *_, highest = np.linalg.eigvalsh(gram)
    if lowest >= -1e-7 * highest:  # the distances' own error is below this
        return ()
    return (
        f"The Gram matrix is not positive definite (eigenvalues from {lowest:.2g} to {highest:.2g}), so the SVM may "
        "have missed its best fit. The 'logeuclid' kernel is always definite: --set score.kernel=logeuclid.",
    )
