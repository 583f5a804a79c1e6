"""The shrunk spatial covariance of each window."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from nodes.messages import Array, Message, Note, Rejected, Window
from nodes.node import Node, NodeSettings, Out
from nodes.signal.sites import Losses

_FLOOR = 1e-30  # µV²: far below any signal, and keeps a silent band positive definite


class Covariance(Message, frozen=True):
    start: float
    end: float
    matrices: Array  # (bands, channels, channels), positive definite
    without: tuple[str, ...] = ()  # lost electrodes, whose part a scorer must fill in: see `completion`


class WindowCovariance(Node):
    """(1 − α)·C + α·(tr C / n)·I in each band, where C is the window's sample covariance."""

    class Settings(NodeSettings, frozen=True):
        # Two seconds of a 4 Hz band have about 16 degrees of freedom, fewer than most caps have channels.
        shrinkage: Annotated[float, Meta(ge=1e-9, le=1)] = 1e-3

    accepts = Window
    emits = {"out": Covariance}
    settings: Settings
    state: Losses

    def start(self) -> None:
        self.state = Losses()

    def notice(self, note: Note) -> Out:
        self.state.notice(note)
        return ()

    def process(self, window: Window) -> Out:
        _, channels, samples = window.data.shape
        with np.errstate(invalid="ignore", over="ignore"):
            centred = window.data - window.data.mean(axis=2, keepdims=True)
            matrices = centred @ centred.transpose(0, 2, 1) / (samples - 1)
            power = np.trace(matrices, axis1=1, axis2=2) / channels
        if not power.max() < 1e200:  # the gate stops these first, in a graph that has one
            reason = "Samples are missing (NaN). Check the electrodes and the amplifier's link."
            return (Rejected(window.start, window.end, reason, lasting=True),)
        matrices *= 1 - self.settings.shrinkage
        np.einsum("bii->bi", matrices)[:] += (self.settings.shrinkage * power + _FLOOR)[:, None]
        return (Covariance(window.start, window.end, matrices, tuple(self.state.during(window.start, window.end))),)
