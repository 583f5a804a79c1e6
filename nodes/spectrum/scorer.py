"""Scores the subject's shape so far by a Gaussian kernel to each training subject's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nodes.errors import BadInput
from nodes.messages import Array, Evidence, Picture, Signal
from nodes.node import Fitted, Out
from nodes.scorer import Features, Fit, Scorer, Trainer
from nodes.signal.sites import sites
from nodes.spectrum.picture import Backdrop
from nodes.spectrum.power import Spectrum
from nodes.spectrum.shapes import Totals, shape_of, squared_distances
from nodes.spectrum.training import SpectrumTrainer, fit_shapes, spectra_in

_SAMPLING = 15.0  # dB²: what chance adds to one window's squared distance, with room to spare


class SpectrumScorer(Scorer):
    accepts = Spectrum
    state: Totals

    @classmethod
    def trainer(cls) -> type[Trainer]:
        return SpectrumTrainer

    @classmethod
    def extend(cls, settings: Any, signal: Signal, fitted: Fitted, subject: Features, label: int, seed: int) -> Fit:
        arrays = fitted.arrays
        shapes = np.concatenate((arrays["shapes"], [shape_of(spectra_in(subject))]))
        return fit_shapes(shapes, arrays["edges"], np.append(arrays["labels"], label), fitted.classes, seed)

    @classmethod
    def localise(
        cls, settings: Any, signal: Signal, fitted: Fitted, people: Sequence[Features], labels: Array
    ) -> dict[str, Array]:
        known, here = np.ma.masked_invalid(fitted.arrays["shapes"]), [shape_of(spectra_in(one)) for one in people]
        usual = np.array([known[fitted.arrays["labels"] == label].mean(axis=0).filled(np.nan) for label in labels])
        return {"site_offset": np.ma.masked_invalid(usual - here).mean(axis=0).filled(0)}

    def start(self) -> None:
        if "shapes" not in self.fitted.arrays:
            raise BadInput("The 'spectrum-kernel' node needs a trained model. Make one with 'streamer train'.")
        self.sites, self.backdrop, self.state = sites(self.signal)[0], self.fitted.derived(Backdrop), Totals()

    def process(self, spectrum: Spectrum) -> Out:
        totals, arrays, values = self.state, self.fitted.arrays, self.fitted.values
        totals.add(spectrum)
        if not totals.windows:
            return (Evidence(spectrum.end, None, 0),)
        shape = totals.shape() + arrays.get("site_offset", 0.0)
        squares = squared_distances(shape, arrays["shapes"], arrays.get("spreads", 1.0))
        nearest = float(squared_distances(shape, arrays["shapes"]).min())  # dB²
        scores = np.exp(-squares / values["sigma"]) @ arrays["weights"] + arrays["intercepts"]
        excess = nearest / (values["limit"] + _SAMPLING / totals.windows)
        unlike = (
            f"The spectrum is unlike every training subject's, by {np.sqrt(nearest):.1f} dB at the least. "
            "Check that the subject is at rest as the cohort was, and that no filter cuts into the spectrum."
        )
        return (
            Evidence(spectrum.end, scores, totals.windows, unlike if excess > 1 else None, excess),
            Picture(spectrum.end, "spectrum", self.backdrop.picture(shape, self.sites)),
        )
