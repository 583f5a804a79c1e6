"""Simulated EEG with known classes, change points and artifacts, for the demo and the tests."""

import csv
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from nodes.messages import Array
from replay.recording import Recording, from_array

# Where each electrode lies on a unit disc, nose up.
_PLACES = {
    "Fp1": (-0.31, 0.95), "Fp2": (0.31, 0.95),
    "F7": (-0.81, 0.59), "F3": (-0.40, 0.52), "Fz": (0, 0.5), "F4": (0.40, 0.52), "F8": (0.81, 0.59),
    "T7": (-1, 0), "C3": (-0.5, 0), "Cz": (0, 0), "C4": (0.5, 0), "T8": (1, 0),
    "P7": (-0.81, -0.59), "P3": (-0.40, -0.52), "Pz": (0, -0.5), "P4": (0.40, -0.52), "P8": (0.81, -0.59),
    "O1": (-0.31, -0.95), "O2": (0.31, -0.95),
}  # fmt: skip
CHANNELS = tuple(_PLACES)
CLASSES = ("typical", "slowed")  # "slowed" has more theta, and less alpha and beta
_RHYTHMS = ((6.0, 1.2), (10.0, 1.0), (20.0, 5.0))  # centre and width in Hz: theta, alpha, beta
_MICROVOLTS = {"typical": (2.5, 9.0, 3.0), "slowed": (7.0, 5.0, 1.8)}


@dataclass(frozen=True)
class Simulated:
    data: Array  # (samples, channels) in microvolts
    rate: float
    changes: tuple[float, ...]  # when the sources' strengths changed
    artifacts: tuple[float, ...]  # when a half-second artifact began

    @property
    def recording(self) -> Recording:
        return from_array(self.data, self.rate, CHANNELS)

    def write_edf(self, path: Path) -> Path:
        import edfio

        signals = [
            edfio.EdfSignal(column, self.rate, label=name, physical_dimension="uV", physical_range=(-2000, 2000))
            for name, column in zip(CHANNELS, self.data.T, strict=True)
        ]
        edfio.Edf(signals, recording=edfio.Recording(equipment_code="simulated")).write(path)
        return path


def simulate(
    seed: int,
    label: str = "typical",
    seconds: float = 60,
    rate: float = 250,
    change_every: float | None = 12,
    artifact_every: float | None = None,
) -> Simulated:
    """One subject: a source under each electrode, with 1/f background and three rhythms, spread over the scalp."""
    rng = np.random.default_rng(seed)
    count, places = round(seconds * rate), np.array(list(_PLACES.values()))
    frequencies = np.fft.rfftfreq(count, 1 / rate)

    def noise(shape: Array) -> Array:
        spectrum = np.fft.rfft(rng.standard_normal((count, len(places))), axis=0) * shape[:, None]
        return np.fft.irfft(spectrum, count, axis=0) / np.sqrt(np.mean(shape**2))

    sources = 5 * noise((frequencies > 0.5) / np.maximum(frequencies, 1) ** 0.7 / (1 + (frequencies / 70) ** 4))
    back = (1 - places[:, 1]) / 2
    for (centre, width), size, spread in zip(_RHYTHMS, _MICROVOLTS[label], (1, 0.4 + back, 1), strict=True):
        peak = np.exp(-(((frequencies - centre - rng.normal(0, 0.3)) / width) ** 2) / 2)
        sources += size * rng.lognormal(0, 0.12) * spread * noise(peak)

    changes = _moments(rng, seconds, change_every)
    edges = [0, *(round(t * rate) for t in changes), count]
    strong = rng.random(len(places)) < 0.5
    for first, last in pairwise(edges):
        sources[first:last] *= np.where(strong, 1.5, 1 / 1.5)
        strong = strong ^ (rng.permutation(len(places)) < 14)

    distances = np.linalg.norm(places[:, None] - (places + rng.normal(0, 0.03, places.shape)), axis=2)
    data = sources @ np.exp(-distances / 0.4).T + rng.normal(0, 0.3, sources.shape)

    artifacts = _moments(rng, seconds, artifact_every)
    burst = np.sin(2 * np.pi * 5 * np.arange(round(rate / 2)) / rate) * np.hanning(round(rate / 2))
    for t in artifacts:
        data[round(t * rate) :][: len(burst)] += 900 * np.outer(burst, (1 - back) ** 4)
    return Simulated(data, rate, changes, artifacts)


def _moments(rng: np.random.Generator, seconds: float, every: float | None) -> tuple[float, ...]:
    if every is None:
        return ()
    times = np.cumsum(rng.uniform(0.75 * every, 1.25 * every, int(seconds / every * 1.5) + 1))
    return tuple(times[times < seconds - 3].tolist())


def write_cohort(folder: Path, subjects: int = 24, seconds: int = 40, rate: int = 250) -> Path:
    """Writes EDF files of both classes in turn, and returns the path of their table."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = [(f"sim{k + 1:02}.edf", f"sim{k + 1:02}", CLASSES[k % 2]) for k in range(subjects)]
    for seed, (name, _, label) in enumerate(rows):
        simulate(seed, label, seconds, rate, artifact_every=30).write_edf(folder / name)
    with (folder / "cohort.csv").open("w", newline="", encoding="utf-8") as table:
        csv.writer(table).writerows([("path", "subject", "label"), *rows])
    return folder / "cohort.csv"
