"""The alternating diffusion scoring node."""

from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from nodes.classifiers.voting import Tally
from nodes.diffusion.classifier import on_page, window_support
from nodes.diffusion.embedding import embed
from nodes.diffusion.scattering import Scattered
from nodes.messages import Evidence, Picture
from nodes.node import Fitted, NodeSettings, Out
from nodes.scorer import Scorer, Trainer

_TRAIL = 30  # of the subject's windows in a picture


class Diffusion(Scorer):
    """Places each window in the cohort's embedding, where an SVM gives its vote."""

    class Settings(NodeSettings, frozen=True):
        dimensions: Annotated[int, Meta(ge=2, le=32)] = 3  # eigenvectors

    class State(Struct):
        tally: Tally
        trail: list[list[float]]

    accepts = Scattered
    settings: Settings
    state: State

    @classmethod
    def trainer(cls) -> type[Trainer]:
        from nodes.diffusion.training import DiffusionTrainer

        return DiffusionTrainer

    def start(self) -> None:
        self.state = self.State(Tally.empty(len(self.fitted.classes)), [])

    def process(self, window: Scattered) -> Out:
        state, tally, finite = self.state, self.state.tally, np.isfinite(window.values).all()
        if finite:
            coordinates = embed(self.fitted.arrays, window.values[None])
            tally.add(window_support(self.fitted.arrays, coordinates))
            state.trail = [*state.trail[1 - _TRAIL :], *on_page(coordinates).tolist()]
        yield Evidence(window.end, tally.scores if tally.windows else None, tally.windows)
        if finite:
            yield Picture(window.end, "embedding", {"reference": self.fitted.derived(_drawn), "points": state.trail})


def _drawn(fitted: Fitted) -> list[list[float | str]]:
    points = zip(fitted.arrays["drawn"].tolist(), fitted.arrays["drawn_labels"], strict=True)
    return [[x, y, fitted.classes[label]] for (x, y), label in points]
