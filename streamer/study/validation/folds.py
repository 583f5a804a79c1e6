"""Which subjects train, and which are tested."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nodes.errors import BadInput
from nodes.messages import Array
from nodes.scorer import inner_folds
from nodes.text import some
from streamer.study.notices import listing
from streamer.study.subjects import Subject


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
    by_site: bool = False  # leaves one site out at a time
    sites: tuple[str, ...] = ()  # each subject's, once they are known

    def splits(self, labels: Array) -> list[Split]:
        """Stratified by `labels`, one a subject. Each repeat tests a subject at most once."""
        everyone = np.arange(len(labels))
        if self.training is not None:
            return [Split(0, 0, everyone[: self.training], everyone[self.training :], self.seed)]
        if self.by_site:
            masks = (np.array(self.sites) == site for site in sorted(set(self.sites)))
            return [Split(0, k, everyone[~own], everyone[own], self.seed) for k, own in enumerate(masks)]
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
        if self.by_site:
            return f"leaving out each of {len(set(self.sites))} sites in turn"
        if self.folds is None:
            return "leaving one subject out at a time"
        return f"{self.folds} folds by subject, {self.repeats} repeat{'s' * (self.repeats > 1)}"

    def check(self, subjects: Sequence[Subject]) -> None:
        """Every fold must test someone, and train on two subjects of each class for its inner folds."""
        if self.by_site:
            self._check_sites(subjects)
        elif self.training is None:
            self._check_folds(subjects)

    def _check_folds(self, subjects: Sequence[Subject]) -> None:
        if self.folds and len(subjects) < self.folds:
            raise BadInput(
                f"The cohort has {len(subjects)} distinct subjects, too few for {self.folds} folds: "
                f"{some((subject.name for subject in subjects), 30)}. Lower --folds, or use --folds loo."
            )
        least = 4 if self.folds == 2 else 3
        counts = Counter(subject.label for subject in subjects)
        if few := sorted(label for label in counts if counts[label] < least):
            raise BadInput(
                f"These classes have too few subjects for the folds, which need {least} of each. "
                "Add subjects, or leave the classes out with --classes:"
                + listing(f"{label}: {', '.join(s.name for s in subjects if s.label == label)}" for label in few)
            )

    def _check_sites(self, subjects: Sequence[Subject]) -> None:
        if len(set(self.sites)) < 2:
            raise BadInput("--folds site needs a table with a column named 'site', and two sites or more in it.")
        for site in sorted(set(self.sites)):
            counts = Counter(subject.label for subject in subjects if subject.site != site)
            if few := sorted({subject.label for subject in subjects if counts[subject.label] < 2}):
                raise BadInput(
                    f"Without the site '{site}', under two subjects of class '{few[0]}' are left to train on. "
                    "Add that class at another site, or test on one site with --test."
                )
