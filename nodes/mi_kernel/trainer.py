"""Fits the multi-instance kernel on any subset of a cohort, and adds a subject to a fitted model."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from nodes.errors import BadInput
from nodes.messages import Array, Signal
from nodes.mi_kernel.bag import Segment, collect
from nodes.mi_kernel.likeness import cohort_limit
from nodes.mi_kernel.machine import Machine, fit_machine, gather
from nodes.mi_kernel.recall import Recall, cohort_distances
from nodes.mi_kernel.rows import rows_of
from nodes.mi_kernel.settings import KernelSettings
from nodes.mi_kernel.table import bag_kernels, lost_part, pairs, sigmas
from nodes.node import Fitted
from nodes.scorer import Features, Fit, Map, Trainer
from nodes.signal.sites import marked
from nodes.spd import Metric
from nodes.spd.completion import Stack, cohort_centre
from nodes.spd.triangles import order, to_matrices


class KernelTrainer(Trainer):
    settings: KernelSettings

    def __init__(self, settings: KernelSettings, signal: Signal, subjects: Sequence[Features], run: Map) -> None:
        super().__init__(settings, signal, subjects, run)
        self.bags = [_bag(subject, settings, signal) for subject in subjects]
        self.table = _unfilled_table(self.bags, settings.metric, run)
        self.known: dict[bytes, Array] = {}

    def variant(self, settings: KernelSettings) -> "KernelTrainer | None":
        """A trainer for other settings, if the distances computed here serve it too."""
        have, want = self.settings.picks(self.signal), settings.picks(self.signal)
        if settings.metric != self.settings.metric or not set(want) <= set(have):
            return None
        other, picks = copy(self), [have.index(band) for band in want]
        other.settings, other.table, other.known = settings, self.table[picks], {}
        other.bags = [Stack(bag.triangles[:, picks], bag.lost) for bag in self.bags]
        return other

    def rehearsed(self, subjects: Sequence[Features], run: Map) -> "KernelTrainer":
        """A trainer whose fits recall the distances of these subjects' windows, for scoring them more than once."""
        other, picks = copy(self), self.settings.picks(self.signal)
        drafts = [np.array(own).take(picks, axis=1) for own in map(_whole_drafts, subjects) if own]
        segments = np.concatenate([bag.triangles for bag in self.bags])
        other.known = cohort_distances(drafts, segments, self.settings.metric, run)
        return other

    def fit(self, train: Array, labels: Array, classes: tuple[str, ...], seed: int) -> Fit:
        bags, metric = [self.bags[i] for i in train], self.settings.metric
        fit = _fit(self.settings, self.signal, bags, self._table(train), labels, classes, seed)
        if self.known:
            rows, starts = rows_of(fit.fitted, metric), np.cumsum([0, *(len(bag.lost) for bag in self.bags)])
            columns = np.concatenate([np.arange(starts[i], starts[i + 1]) for i in train])[rows.kept]
            segments, lost = (fit.fitted.arrays[name][rows.kept] for name in ("segments", "lost"))
            rows.recall = Recall(self.known, columns, segments, lost.any(axis=1), metric)
        return fit

    def shortcut(self, train: Array, labels: Array, classes: tuple[str, ...], seed: int, test: Array) -> Array:
        bags, table = [bag.triangles for bag in self.bags], self.table
        if any(bag.lost.any() for bag in self.bags):
            mixing = np.array(self.signal.mixing)
            centre = cohort_centre([self.bags[i] for i in train], mixing)
            bags, table = _complete(self.bags, table, mixing, centre, self.settings.metric)
        return _machine(self.settings, bags, table, train, labels, seed).scores(table, train, test)

    def _table(self, subjects: Array) -> Array:
        return self.table.take(pairs(subjects, subjects)[np.tril_indices(len(subjects))], axis=2)


def extend(settings: KernelSettings, signal: Signal, fitted: Fitted, subject: Features, label: int, seed: int) -> Fit:
    """Computes the new subject's row of the table alone, and chooses σ and C again as training does."""
    arrays = fitted.arrays
    bags = [*_stored_bags(fitted, signal), _bag(subject, settings, signal)]
    table = _unfilled_table(bags, settings.metric, map, known=arrays["table"])
    return _fit(settings, signal, bags, table, np.append(arrays["labels"], label), fitted.classes, seed)


def site_gains(
    settings: KernelSettings, signal: Signal, fitted: Fitted, people: Sequence[Features], labels: Array
) -> Array:
    """(bands, 1): what brings another site's covariances to the training cohort's size.

    Another gain or filter would put every subject far from all references, and so give them all the same score.
    """
    mixing, centre = np.array(signal.mixing), fitted.arrays.get("centre", np.empty(0))

    def level(bag: Array) -> Array:
        return np.linalg.slogdet(to_matrices(bag.mean(axis=0)))[1] / order(bag)

    known = np.array([level(bag.triangles) for bag in _stored_bags(fitted, signal)])
    bags = (_bag(one, settings, signal).completed(mixing, centre) for one in people)
    gaps = [
        known[fitted.arrays["labels"] == label].mean(axis=0) - level(bag)
        for bag, label in zip(bags, labels, strict=True)
    ]
    return np.exp(np.mean(gaps, axis=0))[:, None]


def _stored_bags(fitted: Fitted, signal: Signal) -> list[Stack]:
    segments, starts = fitted.arrays["segments"], np.cumsum(fitted.arrays["sizes"])[:-1]
    lost = fitted.arrays.get("lost", np.zeros((len(segments), len(signal.electrodes)), bool))  # format 1 has none
    return list(map(Stack, np.split(segments, starts), np.split(lost, starts)))


def _bag(subject: Features, settings: KernelSettings, signal: Signal) -> Stack:
    bag = collect(subject)
    if not len(bag):
        raise BadInput(
            "A subject has no clean window. Check their recordings with 'streamer audit', or leave them out."
        )
    triangles = np.array([segment.triangles for segment in bag]).take(settings.picks(signal), axis=1)
    return Stack(triangles, np.array([marked(signal, segment.without) for segment in bag]))


def _whole_drafts(subject: Features) -> list[Array]:
    """The open segment after each window, where it has every electrode."""
    return [one.triangles for messages in subject for one in messages if isinstance(one, Segment) and not one.without]


def _unfilled_table(stacks: list[Stack], metric: Metric, run: Map, known: Array | None = None) -> Array:
    """Less the part of the segments that lack an electrode: how they are filled in depends on the fold."""
    table = bag_kernels([stack.triangles for stack in stacks], metric, run, known)
    return table - lost_part(stacks, metric) if any(stack.lost.any() for stack in stacks) else table


def _complete(
    stacks: list[Stack], unfilled: Array, mixing: Array, centre: Array, metric: Metric
) -> tuple[list[Array], Array]:
    """The bags with their lost electrodes filled in, and their table."""
    filled = [Stack(stack.completed(mixing, centre), stack.lost) for stack in stacks]
    table = unfilled + lost_part(filled, metric) if any(stack.lost.any() for stack in stacks) else unfilled
    return [stack.triangles for stack in filled], table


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
    settings: KernelSettings,
    signal: Signal,
    stacks: list[Stack],
    table: Array,
    labels: Array,
    classes: tuple[str, ...],
    seed: int,
) -> Fit:
    mixing = np.array(signal.mixing)
    centre = cohort_centre(stacks, mixing)
    bags, table = _complete(stacks, table, mixing, centre, settings.metric)
    everyone, grid = np.arange(len(bags)), sigmas(order(bags[0]))
    machine = _machine(settings, bags, table, everyone, labels, seed)
    likeness = gather(table, machine.typical, pairs(everyone, everyone)).mean(axis=0)
    arrays = {
        "segments": np.concatenate(bags),
        "sizes": np.array([len(bag) for bag in bags], np.int64),
        "lost": np.concatenate([stack.lost for stack in stacks]),
        "centre": centre,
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
