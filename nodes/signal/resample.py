"""Brings any amplifier's rate to the model's."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from msgspec import Struct, structs

from nodes.errors import BadInput
from nodes.messages import Array, Gap, Samples
from nodes.node import Node, NodeSettings, Out, Positive
from nodes.signal.design import minimum_phase_low_pass

USABLE = 0.45  # of the rate: the anti-aliasing filter is flat up to here
_SPAN = 48  # filter length in samples of the slower rate, for 70 dB beyond 0.55 of that rate
_STOP = 1.125  # times `highest`: 49.5 Hz for 44
_CYCLES = 40.2  # that filter's length in periods of `highest`, for 80 dB
_FINE = 4096  # points at which it is designed, to be read off at any rate


class Resample(Node):
    """A stateful polyphase resampler. Its filter has minimum phase, so it looks no sample ahead."""

    class Settings(NodeSettings, frozen=True):
        rate: Positive | None = None  # training sets the cohort's lowest rate
        lowest_rate: Positive | None = None  # slower input is refused; training sets what the bands need
        highest: Positive | None = None  # Hz: all up to here passes whole, and nothing from an eighth above

    class State(Struct):
        history: Array | None = None  # (channels, samples)
        position: int = 0  # of the next output, in phases past the end of `history`

    settings: Settings
    state: State

    def start(self) -> None:
        source, lowest = self.signal.rate, self.settings.lowest_rate
        if lowest and source < lowest * (1 - 1e-9):
            raise BadInput(
                f"The signal has {source:g} samples a second, too slow for the frequencies that this model uses: "
                f"it needs {lowest:.4g} or more. Raise the amplifier's rate, or train on recordings at {source:g} Hz."
            )
        rate = self.settings.rate or source
        ratio = Fraction(rate / source).limit_denominator(4096)
        self.up, self.down = ratio.numerator, ratio.denominator
        if not 0 < self.up <= 1 << 16:
            raise BadInput(f"Cannot resample from {source:g} Hz to {rate:g} Hz. Check --rate and resample.rate.")
        self.output = structs.replace(self.signal, rate=rate)
        self.state = self.State()
        self.phases, highest = None, self.settings.highest
        if highest and _STOP * highest < (1 - USABLE) * min(rate, source):
            self.phases = _steep_phases(self.up, source, highest)
        elif ratio != 1:
            self.phases = _phases(self.up, self.down)
        if self.phases is not None:
            from nodes.signal import loops

            self.loops = loops

    def process(self, samples: Samples) -> Out:
        if self.phases is None:
            return (samples,)
        if not len(samples.data):
            return ()
        state, kept = self.state, self.phases.shape[1] - 1
        if state.history is None:
            state.history = np.repeat(samples.data[:1].T, kept, axis=1)
        x = self.loops.as_input(np.concatenate((state.history, samples.data.T), axis=1))
        if self.up == self.down:
            y = self.loops.convolve(x, self.phases[0])
        else:
            y = self.loops.polyphase(x, self.phases, kept * self.up + state.position, self.down)
        state.position += len(y) * self.down - len(samples.data) * self.up
        state.history = x[:, -kept:].copy()
        return (Samples(y),) if len(y) else ()

    def gap(self, gap: Gap) -> Out:
        self.state = self.State()
        return ()


@lru_cache(maxsize=16)
def _phases(up: int, down: int) -> Array:
    slower = max(up, down)
    return _split(minimum_phase_low_pass(_SPAN * slower + 1, 1 / slower, beta=7.0), up)


@lru_cache(maxsize=16)
def _steep_phases(up: int, source: float, highest: float) -> Array:
    """The same response in Hz for every source's rate."""
    taps = minimum_phase_low_pass(_FINE + 1, (1 + _STOP) * _CYCLES / _FINE, beta=7.86)
    step = _FINE * highest / _CYCLES / (up * source)
    return _split(np.interp(np.arange(0, _FINE, step), np.arange(_FINE + 1), taps), up)


def _split(taps: Array, up: int) -> Array:
    phases = np.pad(taps, (0, -len(taps) % up)).reshape(-1, up)[::-1].T
    # Each phase passes DC exactly, or an offset of 400 mV would come out as a ripple.
    return np.ascontiguousarray(phases / phases.sum(axis=1, keepdims=True))
