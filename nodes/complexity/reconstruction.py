"""How well each window can be rebuilt from a fraction of its samples."""

import math
from functools import lru_cache
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Meta

from nodes.errors import BadInput
from nodes.messages import Array, Message, Note, Window
from nodes.node import Node, NodeSettings, Out
from nodes.signal.sites import Losses, spoilt_channels

MAX_SAMPLES = 2048  # in a window: the matrices grow with its square
_MARGIN = 2  # intervals left unmeasured at each end of a window, where a spline has support on one side alone
_FEWEST_KEPT = 8

Fraction = Annotated[float, Meta(gt=0, le=0.9)]
Degree = Annotated[int, Meta(ge=1, le=5)]


class Errors(Message, frozen=True):
    start: float
    end: float
    fractions: tuple[float, ...]
    differences: tuple[int, ...]
    errors: Array  # (differences, channels, fractions, degrees): the mean absolute error at the discarded samples
    peaks: Array  # (differences, channels): the largest magnitude
    seen: Array  # (channels,): a mask, false where the electrode is lost


class Reconstruction(Node):
    """Keeps an evenly spread fraction of the samples, and rebuilds the rest with a spline of each degree."""

    class Settings(NodeSettings, frozen=True):
        fractions: Annotated[tuple[Fraction, ...], Meta(max_length=16)] = (0.5, 0.33, 0.29, 0.25, 0.225, 0.2)
        degrees: Annotated[tuple[Degree, ...], Meta(min_length=1, max_length=5)] = (1, 2, 3, 4)
        # Orders of finite difference, where 0 is the signal itself. Each gives two features.
        differences: Annotated[tuple[Annotated[int, Meta(ge=0, le=8)], ...], Meta(min_length=1, max_length=9)] = (0, 4)

        def __post_init__(self) -> None:
            if len(set(self.fractions)) < 2:
                raise ValueError("'fractions' needs two different values or more, to fit a line through")

    accepts = Window
    emits = {"out": Errors}
    settings: Settings
    state: Losses

    def start(self) -> None:
        settings, rate = self.settings, self.signal.rate
        if len(self.signal.bands) > 1:
            raise BadInput("The complexity method takes one band at most. Give 'bands.edges' a single band.")
        samples = round((self.signal.window or 0) * rate)
        fewest = math.ceil(_FEWEST_KEPT / min(settings.fractions)) + max(settings.differences)
        if not fewest <= samples <= MAX_SAMPLES:
            raise BadInput(
                f"The complexity method needs windows of {fewest} to {MAX_SAMPLES} samples, and at {rate:g} Hz these "
                f"hold {samples}. Change 'windows.seconds' or 'resample.rate'."
            )
        self.length = samples - max(settings.differences)
        self.splines = [_splines(self.length, fraction, settings.degrees) for fraction in settings.fractions]
        self.state = Losses()

    def notice(self, note: Note) -> Out:
        self.state.notice(note)
        return ()

    def process(self, window: Window) -> Out:
        centred = window.data[0] - window.data[0].mean(axis=1, keepdims=True)
        x = np.array([np.diff(centred, order)[:, : self.length] for order in self.settings.differences])
        rows = x.reshape(-1, self.length)
        errors = [spline.errors(rows) for spline in self.splines]
        yield Errors(
            window.start,
            window.end,
            self.settings.fractions,
            self.settings.differences,
            np.stack(errors, axis=1).reshape(*x.shape[:2], len(errors), -1),
            np.abs(x).max(axis=2),
            ~spoilt_channels(self.signal, self.state.during(window.start, window.end)),
        )


class _Splines(NamedTuple):
    kept: Array  # (shifts, kept) positions
    discarded: Array  # (shifts, discarded) positions
    weights: Array  # (degrees, kept, discarded): interpolation is linear in the kept samples

    def errors(self, rows: Array) -> Array:
        """(rows, degrees): the mean absolute error, over every shift of the grid."""
        kept, discarded = (rows[:, at].reshape(-1, at.shape[1]) for at in (self.kept, self.discarded))
        return np.abs(kept @ self.weights - discarded).reshape(len(self.weights), len(rows), -1).mean(axis=2).T


@lru_cache(maxsize=32)
def _splines(length: int, fraction: float, degrees: tuple[int, ...]) -> _Splines:
    from scipy.interpolate import make_interp_spline

    # One grid alone would lock onto any fault that repeats every few samples, and depend on when the session began.
    shifts = np.arange(math.ceil(1 / fraction - 1e-9))[:, None]
    kept = np.round(np.arange(math.floor((length - len(shifts)) * fraction) + 1) / fraction).astype(int)
    discarded = np.setdiff1d(np.arange(kept[_MARGIN], kept[-1 - _MARGIN]), kept)
    if not len(discarded):
        raise BadInput(f"A fraction of {fraction:g} discards no sample of so short a window. Raise 'windows.seconds'.")
    weights = np.array([make_interp_spline(kept, np.eye(len(kept)), degree)(discarded).T for degree in degrees])
    weights[np.abs(weights) < 1e-30] = 0  # the far tails would be subnormal numbers, which are slow
    return _Splines(kept + shifts, discarded + shifts, weights)
