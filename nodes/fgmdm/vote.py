"""Each epoch votes for its nearest class mean, and the subject's score is the running vote."""

from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from nodes.classifiers.voting import Tally, softmax
from nodes.fgmdm.classifier import Epochs, at_sensors, squared_distances
from nodes.fgmdm.regions import to_regions
from nodes.fgmdm.training import SensorTrainer, SourceTrainer
from nodes.messages import Array, Evidence, Picture
from nodes.node import NodeSettings, Out
from nodes.scorer import Scorer, Trainer
from nodes.signal.sites import marked
from nodes.spd.completion import complete
from nodes.spd.covariance import Covariance
from nodes.spd.triangles import to_matrices, to_triangles

_SHOWN = 120  # votes in the monitor's picture


class Vote(Scorer):
    class Settings(NodeSettings, frozen=True):
        geodesic_filter: bool = True  # without it, this is plain MDM

    class State(Struct):
        tally: Tally
        latest: list[int]

    accepts = Covariance
    state: State

    def start(self) -> None:
        self.state = self.State(Tally.empty(len(self.fitted.classes)), [])

    def process(self, covariance: Covariance) -> Out:
        state, classes = self.state, self.fitted.classes
        if np.isfinite(covariance.matrices).all():
            distances = squared_distances(self.fitted.arrays, self._points(self._whole(covariance)))
            state.tally.add(softmax(-distances))
            state.latest = [*state.latest[1 - _SHOWN :], int(distances.argmin())]
        votes = state.tally.votes.astype(int).tolist()
        yield Evidence(covariance.end, state.tally.scores if state.latest else None, sum(votes))
        picture = {"votes": [classes[k] for k in state.latest], "counts": dict(zip(classes, votes, strict=True))}
        yield Picture(covariance.end, "votes", picture)

    def _whole(self, covariance: Covariance) -> Array:
        if not covariance.without:
            return covariance.matrices
        directions = np.array(self.signal.mixing)[:, marked(self.signal, covariance.without)]
        return to_matrices(complete(to_triangles(covariance.matrices), directions, self.fitted.arrays["centre"]))

    def _points(self, covariances: Array) -> Epochs:
        return at_sensors(covariances)

    @classmethod
    def trainer(cls) -> type[Trainer]:
        return SensorTrainer


class SourceVote(Vote):
    """The same at the 148 Destrieux regions. The model holds the inverse, so only training reads the anatomy."""

    class Settings(Vote.Settings, frozen=True):
        anatomy: str = "fsaverage"  # where mne keeps it, or else the path of a FreeSurfer subject's folder
        # The regions outnumber the electrodes, so their covariance is singular without this.
        shrinkage: Annotated[float, Meta(ge=1e-9, lt=1)] = 0.001

    def _points(self, covariances: Array) -> Epochs:
        arrays = self.fitted.arrays
        return to_regions(covariances, arrays["factor"], len(arrays["inverse"]), self.settings.shrinkage)

    @classmethod
    def trainer(cls) -> type[Trainer]:
        return SourceTrainer
