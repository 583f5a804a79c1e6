"""Fits alternating diffusion: the embedding on the training subjects' windows alone, then an SVM in it."""

from nodes.classifiers.svm import fit_svm
from nodes.classifiers.voting import VoteTrainer, spread
from nodes.diffusion.classifier import on_page, window_support
from nodes.diffusion.embedding import embed, fit_embedding
from nodes.diffusion.scattering import Scattered
from nodes.messages import Array

LANDMARKS = 1000  # windows in the diffusion graph; the paper's graphs have 520
EXAMPLES = 2000  # windows that the SVM learns from
_DRAWN = 150


class DiffusionTrainer(VoteTrainer):
    message = Scattered

    def learn(self, windows: Array, owners: Array, labels: Array, seed: int) -> dict[str, Array]:
        arrays = fit_embedding(windows[spread(owners, labels, LANDMARKS)], self.settings.dimensions)
        kept = spread(owners, labels, EXAMPLES)
        coordinates, labels = embed(arrays, windows[kept]), labels[kept]
        drawn = spread(owners[kept], labels, _DRAWN)
        picture = {"drawn": on_page(coordinates[drawn]), "drawn_labels": labels[drawn]}
        return arrays | picture | fit_svm(coordinates.reshape(len(kept), -1), labels)

    def support(self, arrays: dict[str, Array], windows: Array) -> Array:
        return window_support(arrays, embed(arrays, windows))
