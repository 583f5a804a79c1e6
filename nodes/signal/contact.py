"""Watches the electrodes, the unit and the rate, a second at a time."""

import math
from statistics import fmean, median

import numpy as np
from msgspec import Struct

from nodes.channels.electrodes import on_scalp
from nodes.channels.leads import implied_reference
from nodes.messages import Array, Contact, Gap, Samples
from nodes.node import Node, Out
from nodes.signal.faults import judge, load_rules
from nodes.signal.states import PLAUSIBLE_UV, STATES

# Stretches end this long before each whole second. After downsampling, a window is complete a few input samples
# before its nominal end, and by then it must have seen the note on its last second.
_LEAD = 0.025
_RATE_TOLERANCE = 1.12  # Mitsar's processed stream wanders from 0.94 to 1.09 times its nominal rate
_PLAYBACK = 2.5  # no amplifier is this much faster than it claims: it is a recording played at speed


class ContactCheck(Node):
    """Passes samples through, and puts a `Contact` note after each second of them."""

    class State(Struct):
        origin: float
        count: int  # samples since `origin` that are not pending
        pending: list[Array]
        held: int  # samples in `pending`
        stamp: float | None  # the timestamp that ended the last stretch
        amplitudes: list[float]  # of the latest stretches
        durations: list[float]  # of the latest stretches, by their timestamps

    state: State

    def start(self) -> None:
        load_rules()
        rate, channels = self.signal.rate, self.signal.channels
        self.length = max(8, round(rate))
        self.first_length = self.length - math.ceil(_LEAD * rate)
        self.picks = np.array([k for k, channel in enumerate(channels) if channel.kind == "eeg"], dtype=np.intp)
        self.names = [channels[k].name or f"channel {k + 1}" for k in self.picks]
        scalp = np.array([on_scalp(name) for name in self.names], dtype=bool)
        # Unconnected inputs seldom carry an electrode's name, so they have no say in what is typical.
        self.voters = scalp if scalp.any() else ~scalp
        self.is_reference = np.array(self.names, dtype=object) == implied_reference(channels)
        self.state = self.State(0.0, 0, [], 0, None, [], [])

    def process(self, samples: Samples) -> Out:
        state = self.state
        data, stamps = samples.data, samples.stamps
        due = (self.length if state.count else self.first_length) - state.held
        out: list[Samples | Contact] = []
        while len(data) >= due:
            state.pending.append(data[:due])
            out.append(Samples(data[:due], None if stamps is None else stamps[:due]))
            out.append(self._contact(None if stamps is None else float(stamps[due - 1])))
            data, stamps, due = data[due:], None if stamps is None else stamps[due:], self.length
        if len(data):
            state.pending.append(data)
            state.held += len(data)
            out.append(Samples(data, stamps) if out else samples)
        return out

    def gap(self, gap: Gap) -> Out:
        self.state = self.State(gap.end, 0, [], 0, None, self.state.amplitudes, self.state.durations)
        return ()

    def _contact(self, stamp: float | None) -> Contact:
        state, rate = self.state, self.signal.rate
        x = np.concatenate(state.pending).take(self.picks, axis=1)
        start = state.origin + state.count / rate
        state.pending, state.held, state.count = [], 0, state.count + len(x)
        if stamp is not None and state.stamp is not None and math.isfinite(stamp - state.stamp):
            state.durations = [*state.durations[-19:], stamp - state.stamp]
        state.stamp = stamp
        codes, typical, mains = judge(x, rate, self.voters, self.is_reference)
        if not math.isnan(typical):
            state.amplitudes = [*state.amplitudes[-4:], typical]
        states = {name: STATES[code] for name, code in zip(self.names, codes.tolist(), strict=True)}
        measured, wrong_rate = self._rate()
        end = state.origin + state.count / rate
        return Contact(start, end, states, self._unit_fault() or wrong_rate, measured, mains)

    def _unit_fault(self) -> str | None:
        if not self.state.amplitudes:
            return None
        amplitude = median(self.state.amplitudes)
        if amplitude < PLAUSIBLE_UV[0]:
            guess = "V" if amplitude < 1e-3 else "mV"
            return f"The signal is {amplitude:.2g} µV, too small for EEG. If it is in {guess}, pass --unit {guess}."
        if amplitude > PLAUSIBLE_UV[1]:
            return (
                f"The signal is {amplitude:.3g} µV, too large for EEG. "
                "Check the ground and reference electrodes, or pass the right unit with --unit."
            )
        return None

    def _rate(self) -> tuple[float | None, str | None]:
        """A hiccup moves the mean and large chunks fool the median, so a fault takes both."""
        durations, nominal = self.state.durations, self.signal.rate
        if len(durations) < 2 or (mean := fmean(durations)) <= 0:
            return None, None
        measured, typical = self.length / mean, self.length / max(median(durations), 1e-9)
        agreed = len(durations) > 2 and rate_fault(nominal, typical) and (measured > nominal) == (typical > nominal)
        return measured, rate_fault(nominal, measured) if agreed else None


def rate_fault(nominal: float, measured: float) -> str | None:
    if 1 / _RATE_TOLERANCE <= measured / nominal <= _RATE_TOLERANCE or measured / nominal > _PLAYBACK:
        return None
    return (
        f"The source claims {nominal:g} samples a second, but its timestamps show {measured:.0f}. "
        "If it is losing samples, mend its link; if that is its true rate, pass it with --rate."
    )
