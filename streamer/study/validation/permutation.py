"""The permutation test: the whole nested validation again, on labels that mean nothing."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nodes.messages import Array
from nodes.scorer import Map
from streamer.study.jobs import serial
from streamer.study.validation.folds import Design
from streamer.study.validation.held_out import Bench, score_splits
from streamer.study.validation.trial import Trial


@dataclass(frozen=True)
class Permutations:
    observed: float  # balanced accuracy, which imbalance cannot inflate
    shuffled: Array  # the same, for each shuffle
    accuracy: float  # the shuffles' mean

    @property
    def p(self) -> float:
        # The true labelling counts as one of the shuffles, so p is never 0.
        return float((1 + np.sum(self.shuffled >= self.observed - 1e-12)) / (1 + len(self.shuffled)))


def permutation_test(bench: Bench, design: Design, trial: Trial, count: int, run: Map) -> Permutations:
    """Each shuffle gets one repeat of the folds, and is set against the true labels' first repeat: like with like."""
    results = np.array(list(run(partial(_shuffled, bench, replace(design, repeats=1)), range(count))))
    return Permutations(_balanced(trial), results[:, 0], float(results[:, 1].mean()))


def _shuffled(bench: Bench, design: Design, number: int) -> tuple[float, float]:
    labels, rng = bench.labels.copy(), np.random.default_rng([design.seed, number])
    everyone = np.arange(len(labels))
    training = everyone < (design.training or len(labels))
    # A test cohort is shuffled apart, and so are each site and those with no clean window: folds keep their classes.
    for part in (training & (bench.places >= 0), training & (bench.places < 0), ~training):
        for group in (part & (np.array(design.sites) == site) for site in sorted(set(design.sites))):
            labels[group] = rng.permutation(labels[group])
    outcomes, _ = score_splits(bench.relabelled(labels), design.splits(labels), serial, live=False)
    trial = Trial(outcomes, labels, bench.cohort.classes)
    return _balanced(trial), float(trial.hits.mean())


def _balanced(trial: Trial) -> float:
    return float(np.mean([trial.hits[0, trial.labels == label].mean() for label in np.unique(trial.labels)]))
