"""Fits the SODP method: scaling, selection by particle swarm, and the classifier's own setting."""

import numpy as np

from nodes.classifiers.svm import fit_svm, standardiser, svm_scores
from nodes.classifiers.voting import VoteTrainer, spread
from nodes.messages import Array
from nodes.scorer import inner_folds
from nodes.sodp.classifier import compress, window_support
from nodes.sodp.fitness import FEWEST, neighbour_accuracy
from nodes.sodp.plot import Shape
from nodes.sodp.swarm import select

REFERENCES = 3000  # windows in a model
SEARCHED = 300  # windows that judge a particle or a kernel width: the cost goes with their square
_WIDTHS = np.arange(1, 16) / 10  # the paper's σ


class SodpTrainer(VoteTrainer):
    message = Shape

    def learn(self, windows: Array, owners: Array, labels: Array, seed: int) -> dict[str, Array]:
        kept = spread(owners, labels, REFERENCES)
        x, owners, labels = compress(windows[kept]), owners[kept], labels[kept]
        mean, scale = standardiser(x)
        x = (x - mean) / scale
        power = 1 if self.settings.classifier == "cityblock" else 2

        few = spread(owners, labels, SEARCHED)
        columns, whose, truth = np.ascontiguousarray(x[few].T, np.float32), owners[few], labels[few]
        selected = select(
            lambda mask: neighbour_accuracy(columns[mask], whose, truth, power).max(),
            len(columns),
            self.settings.rounds,
            seed,
        )
        x = x[:, selected]

        arrays = {"mean": mean, "scale": scale, "selected": selected}
        if self.settings.classifier == "svm":
            return arrays | fit_svm(x, labels, gamma=_gamma(x[few], whose, truth, seed))
        k = FEWEST + neighbour_accuracy(np.ascontiguousarray(x.T, np.float32), owners, labels, power).argmax()
        return arrays | {"references": x, "labels": labels, "k": np.array(min(k, len(x))), "power": np.array(power)}

    def support(self, arrays: dict[str, Array], windows: Array) -> Array:
        return window_support(arrays, windows)


def _gamma(x: Array, owners: Array, labels: Array, seed: int) -> float:
    """The kernel that labels other subjects' windows best, with σ in standard deviations a feature."""
    gammas = 1 / (2 * _WIDTHS[::-1] ** 2 * x.shape[1])  # widest first, so that a tie goes to the smoothest
    subjects, first = np.unique(owners, return_index=True)
    if np.bincount(labels[first]).min() < 2:
        return gammas[0]
    weights, right = 1 / np.bincount(labels)[labels], np.zeros(len(gammas))
    for _, outside in inner_folds(labels[first], seed, 3):
        test = np.isin(owners, subjects[outside])
        for place, gamma in enumerate(gammas):
            scores = svm_scores(fit_svm(x[~test], labels[~test], gamma=gamma), x[test])
            right[place] += weights[test] @ (scores.argmax(axis=1) == labels[test])
    return gammas[right.round(9).argmax()]
