"""For methods that classify window by window: the subject's running vote, and training around it."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from msgspec import Struct

from nodes.errors import BadInput
from nodes.messages import Array, Gap, Message, Signal
from nodes.node import Fitted
from nodes.scorer import Features, Fit, Map, Trainer, inner_folds


class Tally(Struct):
    votes: Array
    support: Array

    @classmethod
    def empty(cls, classes: int) -> "Tally":
        return cls(np.zeros(classes), np.zeros(classes))

    @property
    def windows(self) -> int:
        return int(self.votes.sum())

    def add(self, support: Array) -> "Tally":
        """`support` is (windows, classes), and each row adds up to 1. A window votes for its highest."""
        self.votes = self.votes + np.bincount(support.argmax(axis=1), minlength=len(self.votes))
        self.support = self.support + support.sum(axis=0)
        return self

    @property
    def scores(self) -> Array:
        """Shares of the vote, with one more vote split by the mean support. That settles ties, and overturns none."""
        if not self.windows:
            return np.full(len(self.votes), 1 / len(self.votes))
        return (self.votes + self.support / self.windows) / (self.windows + 1)


def softmax(x: Array) -> Array:
    weights = np.exp(x - x.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def spread(owners: Array, labels: Array, limit: int) -> Array:
    """Positions of at most `limit` windows: alike in number for each class and each subject, and even in time.

    `owners` and `labels` give each window's subject and class. A subject's windows follow one another.
    """
    kept = []
    classes = np.unique(labels)
    share = max(1, limit // len(classes))
    for label in classes:
        rows = np.flatnonzero(labels == label)
        subjects = np.split(rows, np.flatnonzero(np.diff(owners[rows])) + 1)
        chosen: list[Array] = []
        # Short recordings go first, so that longer ones take up what they leave.
        left = share
        for waiting, windows in enumerate(sorted(_evenly(subjects, share), key=len)):
            chosen += _evenly(windows, left // (min(share, len(subjects)) - waiting))
            left = share - len(chosen)
        kept += chosen
    return np.sort(kept)


def _evenly(items: Any, count: int) -> list[Any]:
    count = min(count, len(items))
    return [items[(2 * k + 1) * len(items) // (2 * count)] for k in range(count)]


class VoteTrainer(Trainer):
    """Runs `learn` whole in every inner fold, so no held-out score has had a say in any choice."""

    message: ClassVar[type[Message]]  # it has a `values` array

    def __init__(self, settings: Any, signal: Signal, subjects: Sequence[Features], run: Map) -> None:
        super().__init__(settings, signal, subjects, run)
        self.windows = [np.array([x for part in subject for x in self._values(part)]) for subject in subjects]

    @abstractmethod
    def learn(self, windows: Array, owners: Array, labels: Array, seed: int) -> dict[str, Array]:
        """The model's arrays, from windows with the subject and the class of each."""

    @abstractmethod
    def support(self, arrays: dict[str, Array], windows: Array) -> Array:
        """What the live node adds to its `Tally` for `windows`."""

    def fit(self, train: Array, labels: Array, classes: tuple[str, ...], seed: int) -> Fit:
        usable = self._usable(train, labels, classes)
        held_out = np.tile(Tally.empty(len(classes)).scores, (len(train), 1))
        for fold in inner_folds(labels[usable], seed):
            inside, outside = usable[fold[0]], usable[fold[1]]
            arrays = self._learn(train[inside], labels[inside], seed)
            held_out[outside] = self._scores(arrays, train[outside], len(classes))
        return Fit(Fitted(classes, self._learn(train[usable], labels[usable], seed)), held_out)

    def shortcut(self, train: Array, labels: Array, classes: tuple[str, ...], seed: int, test: Array) -> Array:
        usable = self._usable(train, labels, classes)
        return self._scores(self._learn(train[usable], labels[usable], seed), test, len(classes))

    def _values(self, recording: Sequence[Message]) -> list[Array]:
        values: list[Array] = []
        for message in recording:
            if isinstance(message, Gap) and message.reset:
                values.clear()
            elif isinstance(message, self.message) and np.isfinite(x := message.values).all():  # type: ignore[attr-defined]
                values.append(x)
        return values

    def _usable(self, train: Array, labels: Array, classes: tuple[str, ...]) -> Array:
        usable = np.flatnonzero([len(self.windows[subject]) for subject in train])
        for name, count in zip(classes, np.bincount(labels[usable], minlength=len(classes)), strict=True):
            if count < 2:
                raise BadInput(
                    f"Training needs two subjects with a clean window in each class, and '{name}' has {count}. "
                    "Add subjects or longer recordings, or lower windows.seconds."
                )
        return usable

    def _learn(self, subjects: Array, labels: Array, seed: int) -> dict[str, Array]:
        parts = [self.windows[subject] for subject in subjects]
        owners = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        return self.learn(np.concatenate(parts), owners, labels[owners], seed)

    def _scores(self, arrays: dict[str, Array], subjects: Array, classes: int) -> Array:
        tallies = [Tally.empty(classes) for _ in subjects]
        for tally, subject in zip(tallies, subjects, strict=True):
            windows = self.windows[subject]
            for first in range(0, len(windows), 256):  # in blocks, so a long recording takes no more memory
                tally.add(self.support(arrays, windows[first : first + 256]))
        return np.array([tally.scores for tally in tallies])
