"""Watches the electrodes, the unit and the rate, a second at a time."""

import math
from functools import lru_cache
from statistics import fmean, median

import numpy as np
from msgspec import Struct

from nodes.channels.electrodes import on_scalp
from nodes.channels.leads import implied_reference
from nodes.messages import Array, ChannelState, Contact, Gap, Samples
from nodes.node import Node, Out

# Stretches end this long before each whole second. After downsampling, a window is complete a few input samples
# before its nominal end, and by then it must have seen the note on its last second.
_LEAD = 0.025
_STATES: tuple[ChannelState, ...] = ("good", "noisy", "mains", "railed", "flat", "missing")
_GOOD, _NOISY, _MAINS, _RAILED, _FLAT, _MISSING = range(len(_STATES))
_PLAUSIBLE_UV = (0.5, 3000.0)  # a typical channel's SD over a second; real archives run from 3 to over 400
_ORDINARY_UV = (2.0, 1000.0)  # out of reach of EEG whose unit is wrong by a factor of 1000
_RAIL_UV = 3000.0  # a channel stuck this far from zero is at the end of its range
_RATE_TOLERANCE = 1.12  # Mitsar's processed stream wanders from 0.94 to 1.09 times its nominal rate
_PLAYBACK = 2.5  # no amplifier is this much faster than it claims: it is a recording played at speed


class ContactCheck(Node):
    """Passes samples through, and puts a `Contact` note after each second of them.

    A channel is judged against the recording's other channels, since amplitudes differ a hundredfold between labs.
    """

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
        x = np.concatenate(state.pending).T[self.picks].astype(np.float64, order="C", copy=False)
        start = state.origin + state.count / rate
        state.pending, state.held, state.count = [], 0, state.count + x.shape[1]
        if stamp is not None and state.stamp is not None and math.isfinite(stamp - state.stamp):
            state.durations = [*state.durations[-19:], stamp - state.stamp]
        state.stamp = stamp
        with np.errstate(all="ignore"):
            codes = self._judge(x)
        states = {name: _STATES[code] for name, code in zip(self.names, codes.tolist(), strict=True)}
        measured, wrong_rate = self._rate()
        return Contact(start, state.origin + state.count / rate, states, self._unit_fault() or wrong_rate, measured)

    def _judge(self, x: Array) -> Array:
        """A state for each row of `x`. Later rules overrule earlier ones."""
        n = x.shape[1]
        halves = [0, n // 2]
        tops, bottoms = np.maximum.reduceat(x, halves, axis=1), np.minimum.reduceat(x, halves, axis=1)
        top, bottom, stuck = tops.max(axis=1), bottoms.min(axis=1), tops == bottoms
        at_limits = np.count_nonzero((x == top[:, None]) | (x == bottom[:, None]), axis=1)
        x -= x[:, :1].copy()  # or an offset of 400 mV would swamp the sums of squares
        parts = np.square(x @ _basis(n, self.signal.rate))
        variance = np.maximum(np.einsum("ij,ij->i", x, x) - parts[:, 0] - parts[:, 1], 0)
        sd = np.sqrt(variance / n)
        missing, still = ~(sd < 1e30), stuck.any(axis=1)

        codes = np.full(len(x), _GOOD)
        live = sd[self.voters & ~missing & ~still].tolist()
        typical = _typical(live) if live else math.nan
        if live:
            self.state.amplitudes = [*self.state.amplitudes[-4:], typical]
        codes[sd > 5 * typical] = _NOISY
        codes[parts[:, 2:].sum(axis=1) > variance / 2] = _MAINS
        codes[at_limits > max(4, n / 4)] = _RAILED
        flat = still | (sd < min(typical / 50, _PLAUSIBLE_UV[0]))
        codes[flat] = _FLAT
        codes[(stuck & (np.abs(tops) > _RAIL_UV)).any(axis=1)] = _RAILED
        codes[flat & self.is_reference] = _GOOD
        codes[missing] = _MISSING
        return codes

    def _unit_fault(self) -> str | None:
        if not self.state.amplitudes:
            return None
        amplitude = median(self.state.amplitudes)
        if amplitude < _PLAUSIBLE_UV[0]:
            guess = "V" if amplitude < 1e-3 else "mV"
            return f"The signal is {amplitude:.2g} µV, too small for EEG. If it is in {guess}, pass --unit {guess}."
        if amplitude > _PLAUSIBLE_UV[1]:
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


def _typical(amplitudes: list[float]) -> float:
    """The median, unless most of the cap is unconnected, as it may be for a method that needs a few electrodes."""
    middle = median(amplitudes)
    if _PLAUSIBLE_UV[0] <= middle <= _PLAUSIBLE_UV[1]:
        return middle
    ordinary = [amplitude for amplitude in amplitudes if _ORDINARY_UV[0] < amplitude < _ORDINARY_UV[1]]
    return median(ordinary) if len(ordinary) > 1 else middle


def rate_fault(nominal: float, measured: float) -> str | None:
    if 1 / _RATE_TOLERANCE <= measured / nominal <= _RATE_TOLERANCE or measured / nominal > _PLAYBACK:
        return None
    return (
        f"The source claims {nominal:g} samples a second, but its timestamps show {measured:.0f}. "
        "If it is losing samples, mend its link; if that is its true rate, pass it with --rate."
    )


@lru_cache(maxsize=32)
def _basis(n: int, rate: float) -> Array:
    """Orthonormal columns: the level, the drift, then 50 and 60 Hz where the rate can carry them."""
    t = np.arange(n) / rate
    waves = [wave(2 * np.pi * mains * t) for mains in (50, 60) if mains < rate / 2 for wave in (np.cos, np.sin)]
    return np.ascontiguousarray(np.linalg.qr(np.column_stack([np.ones(n), t, *waves]))[0])
