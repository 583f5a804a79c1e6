"""Each window's power spectrum, at each site and in a few bins."""

from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, structs

from nodes.errors import BadInput
from nodes.messages import Array, Message, Note, Window
from nodes.node import Node, NodeSettings, Out, Positive
from nodes.signal.resample import USABLE
from nodes.signal.sites import Losses, sites, spoilt_sites

# Hz. They are fine where the rhythms are, and end below most muscle and most amplifiers' filters.
EDGES = (2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 15, 17, 20, 24, 28)
Mean = Literal["decibels", "power"]  # over a subject's windows. In decibels, a few loud ones count for less.


class Spectrum(Message, frozen=True):
    end: float
    edges: tuple[float, ...]
    decibels: Array  # (sites, bins)
    seen: Array  # (sites,): a mask, false where the electrode is lost
    mean: Mean


class Power(Node):
    """Takes the first band of a window. Bins above that band are left out."""

    class Settings(NodeSettings, frozen=True):
        edges: Annotated[tuple[Positive, ...], Meta(min_length=4, max_length=129)] = EDGES
        mean: Mean = "decibels"

        def __post_init__(self) -> None:
            if any(low >= high for low, high in pairwise(self.edges)):
                raise ValueError("'edges' must rise")

    accepts = Window
    emits = {"out": Spectrum}
    settings: Settings
    state: Losses

    def start(self) -> None:
        signal, self.state = self.signal, Losses()
        low, high = signal.bands[0] if signal.bands else (0, USABLE * signal.rate)
        self.edges = tuple(float(edge) for edge in self.settings.edges if edge <= high)
        if len(self.edges) < 4 or self.edges[0] < low:
            raise BadInput(
                f"The spectrum's bins must lie in the first band, which is {low:g}-{high:g} Hz. "
                "Change 'bands.edges' or 'spectrum.edges'."
            )
        length = round((signal.window or 0) * signal.rate)
        hertz = np.fft.rfftfreq(length, 1 / signal.rate).round(2)
        bins = np.array([(hertz >= low) & (hertz < high) for low, high in pairwise(self.edges)])
        if not bins.any(axis=1).all():
            raise BadInput(f"A window of {signal.window:g} s is too short for these bins. Raise 'windows.seconds'.")
        self.binning, self.weights = (bins / bins.sum(axis=1, keepdims=True)).T, sites(signal)[1]
        # Two sine tapers use the whole window, where one Hann taper would waste half of it.
        self.tapers = np.sin(np.pi * np.outer((1, 2), np.arange(1, length + 1)) / (length + 1))[:, None]
        self.output = structs.replace(signal, bands=signal.bands[:1])

    def notice(self, note: Note) -> Out:
        self.state.notice(note)
        return ()

    def process(self, window: Window) -> Out:
        return (self.measure(window),)

    def measure(self, window: Window) -> Spectrum:
        data = window.data[0] if self.weights is None else self.weights.T @ window.data[0]
        with np.errstate(all="ignore"):
            spectra = np.fft.rfft((data - data.mean(axis=1, keepdims=True)) * self.tapers)
            decibels = 10 * np.log10((spectra.real**2 + spectra.imag**2).sum(axis=0) @ self.binning + 1e-30)
        seen = np.isfinite(decibels).all(axis=1)
        if lost := self.state.during(window.start, window.end):
            seen &= ~spoilt_sites(self.signal, lost)
        return Spectrum(window.end, self.edges, np.where(seen[:, None], decibels, 0), seen, self.settings.mean)
