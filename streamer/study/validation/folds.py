"""Which subjects train, and which are tested."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nodes.errors import BadInput
from nodes.messages import Array
from nodes.scorer import inner_folds
from streamer.study.subjects import Subject, listing


@dataclass(frozen=True)
class Split:
    repeat: int
    fold: int
    train: Array  # positions among the subjects
    test: Array
    seed: int  # of the inner folds


@dataclass(frozen=True)
class Design:
    folds: int | None = 10  # None leaves one subject out at a time
    repeats: int = 3
    seed: int = 0
    training: int | None = None  # with a separate test cohort: how many subjects, from the first, train

    def splits(self, labels: Array) -> list[Split]:
        """Stratified by `labels`, one a subject. Each repeat tests a subject at most once."""
        everyone = np.arange(len(labels))
        if self.training is not None:
            return [Split(0, 0, everyone[: self.training], everyone[self.training :], self.seed)]
        if self.folds is None:
            return [Split(0, k, np.delete(everyone, k), everyone[k : k + 1], self.seed) for k in range(len(labels))]
        seeds = np.random.default_rng(self.seed).integers(1 << 31, size=(self.repeats, 1 + self.folds)).tolist()
        return [
            Split(repeat, fold, train, test, seeds[repeat][1 + fold])
            for repeat in range(self.repeats)
            for fold, (train, test) in enumerate(inner_folds(labels, seeds[repeat][0], self.folds))
        ]

    def describe(self) -> str:
        if self.training is not None:
            return f"trained on {self.training} subjects and tested on a separate cohort"
        if self.folds is None:
            return "leaving one subject out at a time"
        return f"{self.folds} folds by subject, {self.repeats} repeat{'s' * (self.repeats > 1)}"

    def check(self, subjects: Sequence[Subject]) -> None:
        """Every fold must test someone, and train on two subjects of each class for its inner folds."""
        if self.training is not None:
            return
        if self.folds and len(subjects) < self.folds:
            raise BadInput(
                f"The cohort has {len(subjects)} distinct subjects, too few for {self.folds} folds: "
                f"{', '.join(subject.name for subject in subjects[:30])}. Lower --folds, or use --folds loo."
            )
        least = 4 if self.folds == 2 else 3
        counts = Counter(subject.label for subject in subjects)
        if few := sorted(label for label in counts if counts[label] < least):
            raise BadInput(
                f"These classes have too few subjects for the folds, which need {least} of each. "
                "Add subjects, or leave the classes out with --classes:"
                + listing(f"{label}: {', '.join(s.name for s in subjects if s.label == label)}" for label in few)
            )
