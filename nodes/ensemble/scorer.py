"""Runs both parts' own scorers, and mixes what they say."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec import Struct

from nodes.ensemble.aside import Aside, spectra_aside
from nodes.ensemble.joining import PARTS, join, named, split
from nodes.errors import BadInput
from nodes.messages import Array, Evidence, Note, Picture, Signal
from nodes.mi_kernel.bag import Segment
from nodes.mi_kernel.scorer import KernelScorer
from nodes.mi_kernel.settings import KernelSettings
from nodes.node import Fitted, NodeSettings, Out
from nodes.scorer import Features, Fit, Scorer, Trainer
from nodes.spectrum.power import Spectrum
from nodes.spectrum.scorer import SpectrumScorer
from nodes.spectrum.shapes import Totals


class Ensemble(Scorer):
    Settings = KernelSettings

    class State(Struct):
        covariance: KernelScorer.State
        spectrum: Totals
        coming: Spectrum | None = None

    accepts = Segment
    emits = KernelScorer.emits
    state: State

    @classmethod
    def trainer(cls) -> type[Trainer]:
        from nodes.ensemble.training import EnsembleTrainer

        return EnsembleTrainer

    @classmethod
    def extend(cls, settings: Any, signal: Signal, fitted: Fitted, subject: Features, label: int, seed: int) -> Fit:
        covariance, spectrum = split(fitted)
        return join(
            KernelScorer.extend(settings, signal, covariance, subject, label, seed),
            SpectrumScorer.extend(None, signal, spectrum, spectra_aside(subject), label, seed),
        )

    @classmethod
    def localise(
        cls, settings: Any, signal: Signal, fitted: Fitted, people: Sequence[Features], labels: Array
    ) -> dict[str, Array]:
        covariance, spectrum = split(fitted)
        return named(
            KernelScorer.localise(settings, signal, covariance, people, labels),
            SpectrumScorer.localise(None, signal, spectrum, list(map(spectra_aside, people)), labels),
        )

    def start(self) -> None:
        if "scales" not in self.fitted.arrays:
            raise BadInput("The 'ensemble' node needs a trained model. Make one with 'streamer train'.")
        covariance, spectrum = self.fitted.derived(split)
        self.covariance = KernelScorer(self.settings, self.signal, covariance)
        self.spectrum = SpectrumScorer(NodeSettings(), self.signal, spectrum)
        self.state = self.State(self.covariance.state, self.spectrum.state)

    def notice(self, note: Note) -> Out:
        self._share_state()
        if isinstance(note, Aside):
            self.state.coming = note.spectrum
        return self.covariance.notice(note)

    def process(self, segment: Segment) -> Out:
        self._share_state()
        assert self.state.coming, "training refuses a graph that sends no spectrum"
        *segments, first, neighbours = self.covariance.process(segment)
        second, spectrum = self.spectrum.process(self.state.coming)
        weights, scales = self.fitted.arrays["weights"], self.fitted.arrays["scales"]
        scores, parts = 0, []
        said: Any = zip(PARTS, weights, scales, (first, second), (neighbours, spectrum), strict=True)
        for name, weight, scale, evidence, picture in said:
            scores += weight * evidence.scores / scale
            own = dict(zip(self.fitted.classes, (evidence.scores / scale).tolist(), strict=True))
            parts.append(
                {"name": name, "weight": float(weight), "scores": own, "kind": picture.kind, "data": picture.data}
            )
        assert isinstance(first, Evidence) and isinstance(second, Evidence)
        worst = max(first, second, key=lambda evidence: evidence.excess)
        joint = Evidence(segment.end, np.asarray(scores), first.segments, worst.unlike, worst.excess)
        return [*segments, joint, Picture(segment.end, "parts", {"parts": parts})]

    def _share_state(self) -> None:
        """The engine may have put a saved state in place of ours."""
        self.covariance.state, self.spectrum.state = self.state.covariance, self.state.spectrum
