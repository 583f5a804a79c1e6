"""A subject's shape: each site's mean spectrum in dB, less that site's mean over the bins."""

from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from nodes.messages import Array
from nodes.spectrum.power import Mean, Spectrum

_ENOUGH = 0.25  # of the windows; a site that has fewer would add more noise than knowledge


class Totals(Struct):
    windows: int = 0
    sums: Array | None = None
    counts: Array | None = None  # of each site's windows
    mean: Mean = "decibels"

    def add(self, spectrum: Spectrum) -> None:
        if spectrum.seen.any():
            self.windows, self.mean = self.windows + 1, spectrum.mean
            new = 10 ** (spectrum.decibels / 10) * spectrum.seen[:, None] if self.mean == "power" else spectrum.decibels
            self.sums = new + (0 if self.sums is None else self.sums)
            self.counts = spectrum.seen + (0 if self.counts is None else self.counts)

    def shape(self) -> Array:
        """(sites, bins), with NaN for a site that was lost."""
        assert self.sums is not None and self.counts is not None, "there is no window yet"
        means = self.sums / np.where(self.counts >= _ENOUGH * self.counts.max(), self.counts, np.nan)[:, None]
        decibels = 10 * np.log10(means) if self.mean == "power" else means
        return decibels - decibels.mean(axis=1, keepdims=True)


def shape_of(spectra: Iterable[Spectrum]) -> Array:
    totals = Totals()
    for spectrum in spectra:
        totals.add(spectrum)
    return totals.shape()


def bin_spreads(shapes: Array) -> Array:
    """Each bin's standard deviation between subjects. Unscaled, the few bins around alpha would rule a distance."""
    return np.sqrt(np.ma.masked_invalid(shapes).var(axis=0).mean(axis=0).filled(0)) + 1e-3


def squared_distances(shape: Array, others: Array, unit: Array | float = 1.0) -> Array:
    """The mean over the bins of those sites that both have. `unit` is in dB."""
    squares = np.square((others - shape) / unit).mean(axis=2)
    return np.nansum(squares, axis=1) / np.maximum(np.isfinite(squares).sum(axis=1), 1)
