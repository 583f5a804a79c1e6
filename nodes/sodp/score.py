"""The SODP scoring node."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from nodes.classifiers.voting import Tally
from nodes.messages import Evidence, Picture
from nodes.node import NodeSettings, Out
from nodes.scorer import Scorer, Trainer
from nodes.sodp.classifier import window_support
from nodes.sodp.plot import Shape


class SodpVote(Scorer):
    """Each window votes for a class, by its nearest reference windows or an SVM."""

    class Settings(NodeSettings, frozen=True):
        classifier: Literal["cityblock", "euclidean", "svm"] = "cityblock"  # nearest neighbours by a distance, or SVM
        rounds: Annotated[int, Meta(ge=0, le=10_000)] = 100  # of the particle swarm; 0 keeps every feature

    accepts = Shape
    settings: Settings
    state: Tally

    @classmethod
    def trainer(cls) -> type[Trainer]:
        from nodes.sodp.training import SodpTrainer

        return SodpTrainer

    def start(self) -> None:
        self.state = Tally.empty(len(self.fitted.classes))

    def process(self, shape: Shape) -> Out:
        tally, finite = self.state, np.isfinite(shape.values).all()
        if finite:
            tally.add(window_support(self.fitted.arrays, shape.values[None]))
        yield Evidence(shape.end, tally.scores if tally.windows else None, tally.windows)
        if finite:
            drawn = zip(self.signal.channels, shape.points.astype(float).round(3).tolist(), strict=True)
            yield Picture(shape.end, "sodp", {"leads": [{"name": lead.name, "points": xy} for lead, xy in drawn]})
