"""A subject's shape: each site's mean spectrum in dB, less that site's mean over the bins."""

from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from nodes.messages import Array
from nodes.spectrum.power import Spectrum

_ENOUGH = 0.25  # of the windows; a site that has fewer would add more noise than knowledge


class Totals(Struct):
    windows: int = 0
    decibels: Array | None = None
    counts: Array | None = None  # of each site's windows

    def add(self, spectrum: Spectrum) -> None:
        if spectrum.seen.any():
            self.windows += 1
            self.decibels = spectrum.decibels + (0 if self.decibels is None else self.decibels)
            self.counts = spectrum.seen + (0 if self.counts is None else self.counts)

    def shape(self) -> Array:
        """(sites, bins), with NaN for a site that was lost."""
        assert self.decibels is not None and self.counts is not None, "there is no window yet"
        counts = np.where(self.counts >= _ENOUGH * self.counts.max(), self.counts, np.nan)
        return (self.decibels - self.decibels.mean(axis=1, keepdims=True)) / counts[:, None]


def shape_of(spectra: Iterable[Spectrum]) -> Array:
    totals = Totals()
    for spectrum in spectra:
        totals.add(spectrum)
    return totals.shape()


def squared_distances(shape: Array, others: Array) -> Array:
    """In dB²: the mean over the bins of those sites that both have."""
    squares = np.square(others - shape).mean(axis=2)
    return np.nansum(squares, axis=1) / np.maximum(np.isfinite(squares).sum(axis=1), 1)
