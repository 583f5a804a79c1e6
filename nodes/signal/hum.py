"""Cancels the harmonics of mains hum that sampling has folded down among the brain's own frequencies.

At 256 samples a second, 250 Hz appears at 6 Hz, and a notch there would take theta with it. But a harmonic keeps step
with the fundamental, and EEG does not. So the fundamental's phase says, for each of the last seconds, what the k-th
harmonic's must be. What keeps that phase is hum.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from nodes.messages import Array, End, Gap, Samples
from nodes.node import Node, Out
from nodes.signal.mains import MAINS, alias
from nodes.signal.seconds import Second, Seconds

_HARMONICS = range(1, 17)  # a public cohort shows the 16th
_BELOW = 49.5  # Hz; what lies above is for `resample.highest` to remove
_STEP = 0.5  # Hz between the frequencies that are kept of each second
_WANDER = 0.3  # Hz that the mains may be off
_PROMINENCE = 15.0  # the fundamental's power over that 3 Hz to either side, from which there is hum
_MEMORY = 12  # seconds
_APART = 0.3  # Hz; two lines that are nearer than this are one


class _Heard(Struct):
    """One second with hum. Phases are those at its middle."""

    envelope: Array  # (2, channels): the a and b for which the fundamental is Re[(a + b·t)·exp(2πi·mains·t)]
    spectrum: Array  # (frequencies, channels)


class Hum(Node):
    """Signal without such harmonics passes unchanged. The result does not depend on the reference."""

    class State(Struct):
        seconds: Seconds
        heard: dict[int, list[_Heard]]  # by mains frequency

    state: State

    def start(self) -> None:
        self.harmonics = {mains: found for mains in MAINS if len(found := _folded(mains, self.signal.rate))}
        self.state = self.State(Seconds(), {})

    def process(self, samples: Samples) -> Out:
        return self._cancel(self.state.seconds.add(samples, self.signal.rate)) if self.harmonics else (samples,)

    def gap(self, gap: Gap) -> Out:
        rest = self._cancel(self.state.seconds.flush(self.signal.rate))
        self.state = self.State(Seconds(gap.end), {})
        return rest

    def end(self, end: End) -> Out:
        return self._cancel(self.state.seconds.flush(self.signal.rate))

    def _cancel(self, seconds: list[Second]) -> list[Samples]:
        return [Samples(self._without_hum(samples.data), samples.stamps) for _, _, samples in seconds]

    def _without_hum(self, data: Array) -> Array:
        rate, history = self.signal.rate, self.state.heard
        if len(data) < 0.9 * rate or not np.abs(data).max() < 1e15:
            return data
        for mains, harmonics in self.harmonics.items():
            probes = _probes(len(data), rate, mains)
            at, *beside = np.square(probes.nearby @ data).reshape(3, -1).sum(axis=1).tolist()
            if at <= _PROMINENCE * sum(beside) / 2:
                history[mains] = history.get(mains, [])[1:]
                continue
            heard = _Heard(_complex(probes.envelope @ data), _complex(probes.spectrum @ data).astype(np.complex64))
            history[mains] = [*history.get(mains, [])[1 - _MEMORY :], heard]
            for growth, amplitudes in _lines(history[mains], mains, harmonics, rate):
                data = data - np.outer(np.exp(growth * probes.t), amplitudes).real
        return data


def _lines(history: list[_Heard], mains: int, harmonics: Array, rate: float) -> list[tuple[complex, Array]]:
    """The s and a of each line Re[a·exp(s·t)] in the latest second."""
    if (count := len(history)) < 2:
        return []
    levels, slopes = _sources(np.array([heard.envelope for heard in history]))
    growth = slopes / levels
    fundamentals = mains + np.clip(growth.imag / (2 * np.pi), -2 * _WANDER, 2 * _WANDER)
    # From here on, arrays are (seconds, each source's each harmonic, channels).
    hertz = (fundamentals[..., None] * harmonics).reshape(count, -1)
    expected = (np.abs(levels)[..., None] * np.exp(1j * np.angle(levels)[..., None] * harmonics)).reshape(count, -1)
    folded = hertz - rate * np.round(hertz / rate)
    spectra = np.array([heard.spectrum for heard in history])
    bins = np.minimum(np.round(np.abs(folded) / _STEP).astype(int), spectra.shape[1] - 1)
    off = np.minimum(np.abs(np.abs(folded) - bins * _STEP), _STEP)
    found = spectra[np.arange(count)[:, None], bins] * ((1 - off**2) / np.sinc(off))[..., None]  # the taper's slope
    found.imag *= np.sign(folded)[..., None]

    weight = np.square(np.abs(expected)).sum(axis=0)
    patterns = np.einsum("jl,jlc->lc", expected.conj(), found) / weight[:, None]
    explained = np.square(np.abs(patterns)).sum(axis=1) * weight
    left = (np.square(np.abs(found)).sum(axis=(0, 2)) - explained) / (count - 1)
    # By chance `explained` is about as large as `left`, and over a few seconds a rhythm may keep step by luck.
    real = (explained > (6 + 40 / (count - 1) ** 2) * left) & (np.abs(folded[-1]) > 1) & (np.abs(folded[-1]) < _BELOW)
    taken: list[int] = []
    for line in sorted(np.flatnonzero(real).tolist(), key=lambda line: -explained[line]):
        apart = np.abs(np.abs(folded[-1, taken]) - abs(folded[-1, line]))
        # Seen once a second, a line 1 Hz away keeps step too, with a quarter of its power.
        echo = (np.abs(apart - 1) < _APART) & (explained[line] < explained[taken] / 2)
        if not (echo | (apart < _APART)).any():
            taken.append(line)
    swelling = np.repeat(np.clip(growth[-1].real, -1, 1), len(harmonics))
    return [(swelling[k] + 2j * np.pi * hertz[-1, k], expected[-1, k] * patterns[k]) for k in taken]


def _sources(envelopes: Array) -> tuple[Array, Array]:
    """The fundamental's level and slope, each (seconds, candidates).

    The first candidate is its principal component. Equipment on an inverter hums at a frequency of its own, which
    would blur that one's phase, so the two components that each turn at one speed are candidates too.
    """
    _, sizes, axes = np.linalg.svd(envelopes[:, 0], full_matrices=False)
    levels, slopes = (envelopes @ axes[:2].conj().T).transpose(1, 0, 2)
    unmixing = np.eye(levels.shape[1], 1)
    if len(levels) > 2 and len(sizes) > 1 and sizes[1] > max(1e-4 * sizes[0], 3 * sizes[2:].max(initial=0)):
        unmixing = np.hstack((unmixing, np.linalg.eig(levels.conj().T @ slopes / sizes[:2, None] ** 2)[1]))
    return levels @ unmixing + 1e-100, slopes @ unmixing


def _complex(rows: Array) -> Array:
    return rows[: len(rows) // 2] + 1j * rows[len(rows) // 2 :]


def _folded(mains: int, rate: float) -> Array:
    """The harmonics to cancel: none if the fundamental cannot be told from the EEG or from its own image."""
    if not 20 < alias(mains, rate) < rate / 2 - 1.5:
        return np.array([], int)
    return np.array([k for k in _HARMONICS if alias(k * mains, rate) - k * _WANDER < _BELOW and k * mains > rate / 2])


class _Probes(NamedTuple):
    """Matrices that measure a second, whatever its level and drift. Real parts come first, then imaginary ones."""

    t: Array  # from the second's middle
    nearby: Array  # the fundamental, and 3 Hz to either side: a cosine and a sine for each in turn
    envelope: Array
    spectrum: Array


@lru_cache(maxsize=16)
def _probes(n: int, rate: float, mains: int) -> _Probes:
    t = (np.arange(n) - n // 2) / rate
    taper, trend = np.cos(np.pi * t * rate / n) ** 2, np.linalg.qr(np.vander(t, 2))[0]

    def waves(hertz: Array) -> Array:
        phases = 2 * np.pi * np.outer(hertz, t)
        return np.vstack((np.cos(phases), -np.sin(phases)))

    nearby = np.vstack([waves(np.array([mains + off])) for off in (0, -3, 3)]) * taper
    ramps = np.repeat(waves(np.array([mains])), 2, axis=0) * [t**0, t, t**0, t]
    envelope = np.linalg.solve((ramps * taper) @ ramps.T, ramps * taper)
    spectrum = waves(np.arange(0, _BELOW + _STEP, _STEP)) * taper * 2 / taper.sum()
    return _Probes(t, *(rows - rows @ trend @ trend.T for rows in (nearby, envelope, spectrum)))
