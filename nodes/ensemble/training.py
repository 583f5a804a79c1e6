"""Fits both parts on the same subjects."""

from collections.abc import Sequence

from nodes.ensemble.aside import spectra_aside
from nodes.ensemble.joining import join
from nodes.messages import Array, Signal
from nodes.mi_kernel.settings import KernelSettings
from nodes.mi_kernel.trainer import KernelTrainer
from nodes.scorer import Features, Fit, Map, Trainer
from nodes.spectrum.training import SpectrumTrainer


class EnsembleTrainer(Trainer):
    def __init__(self, settings: KernelSettings, signal: Signal, subjects: Sequence[Features], run: Map) -> None:
        super().__init__(settings, signal, subjects, run)
        self.spectrum = SpectrumTrainer(None, signal, list(map(spectra_aside, subjects)), run)
        self.covariance = KernelTrainer(settings, signal, subjects, run)

    def fit(self, train: Array, labels: Array, classes: tuple[str, ...], seed: int) -> Fit:
        return join(*(part.fit(train, labels, classes, seed) for part in (self.covariance, self.spectrum)))
