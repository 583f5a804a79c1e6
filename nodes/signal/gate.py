"""The artifact gate: keeps windows that are unfit from the method, and says why."""

from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from nodes.messages import Array, ChannelState, Contact, Note, Quality, Rejected, Window
from nodes.node import Node, NodeSettings, Out, Positive
from nodes.signal.blinks import Blinks, eye_direction
from nodes.signal.sites import Losses, spoilt_channels
from nodes.signal.states import STATES

_MEMORY = 30  # windows that define the usual amplitude
_UNUSABLE = ("flat", "railed", "missing")  # noise and mains are reported, and rejected only through their amplitude
_SILENCE = 1e-9  # microvolts; what is left of identical channels after a reference is rounding error


class Gate(Node):
    """Rejects windows with more dead electrodes than may be lost, and those much larger than this recording's usual.

    The usual amplitude is the median of recent windows, rejected ones included, so a lasting change is accepted after
    a while and a rejection never feeds on itself.
    """

    class Settings(NodeSettings, frozen=True):
        # Alpha waxes and wanes by a factor of two or three; blinks and movement go well beyond. 0 turns this off.
        factor: Annotated[float, Meta(ge=0, le=1e9)] = 4.0
        limit_uv: Positive | None = None  # a fixed limit on any sample's magnitude
        blinks: Annotated[float, Meta(gt=1, le=1e9)] | None = None  # the limit on `Blinks.excess`, in the first band

        def __post_init__(self) -> None:
            if 0 < self.factor <= 1:
                raise ValueError("'factor' must be above 1, or 0 to turn the relative gate off")

    class State(Struct):
        amplitudes: list[Array]
        contacts: list[Contact]
        losses: Losses
        blinks: Blinks

    accepts = Window
    emits = {"out": Window, "quality": Quality}
    settings: Settings
    state: State

    def start(self) -> None:
        self.eyes = eye_direction(self.signal) if self.settings.blinks else None
        self.state = self.State([], [], Losses(), Blinks())

    def notice(self, note: Note) -> Out:
        self.state.losses.notice(note)
        if isinstance(note, Contact):
            reach = note.end - (self.signal.window or 0) - 1
            self.state.contacts = [*(old for old in self.state.contacts if old.end > reach), note]
        return ()

    def process(self, window: Window) -> Out:
        contacts = [contact for contact in self.state.contacts if contact.end > window.start + 1e-6]
        states: dict[str, ChannelState] = {}
        for contact in contacts:
            for name, state in contact.states.items():
                states[name] = max(states.get(name, state), state, key=STATES.index)
        with np.errstate(all="ignore"):
            centred = window.data - window.data.mean(axis=2, keepdims=True)
            amplitude = np.sqrt(np.einsum("bct,bct->c", centred, centred) / centred.shape[2])
        lost = self.state.losses.during(window.start, window.end)
        states |= lost
        fault = self._fault(amplitude, contacts, lost if self.signal.spare else states)
        reason = fault or self._excess(lost) or self._artifact(window, amplitude, lost) or self._blink(centred, lost)
        yield Quality(window.start, window.end, states, reason, contacts[-1].measured_rate if contacts else None)
        yield Rejected(window.start, window.end, reason, lasting=bool(fault)) if reason else window

    def _fault(self, amplitude: Array, contacts: list[Contact], states: dict[str, ChannelState]) -> str | None:
        if fault := next((contact.fault for contact in reversed(contacts) if contact.fault), None):
            return fault
        used = self.signal.electrodes or states
        dead = {name: states[name] for name in used if states.get(name) in _UNUSABLE}
        if len(dead) > self.signal.spare:
            return self._naming(states if self.signal.spare else dead)
        if not amplitude.max() < 1e30:
            return "Samples are missing (NaN). Check the electrodes and the amplifier's link."
        if amplitude.max() < _SILENCE:
            return "The signal is flat, or the same on every channel. Check the cap and the reference electrode."
        return None

    def _excess(self, lost: dict[str, ChannelState]) -> str | None:
        """A movement makes many electrodes noisy for a moment, so with those counted in, this is an artifact."""
        return self._naming(lost) if len(lost) > self.signal.spare else None

    def _naming(self, states: dict[str, ChannelState]) -> str:
        named = ", ".join(f"{name} is {state}" for name, state in states.items())
        if len(states) > 1:
            allowed = f" The model can go without {self.signal.spare} at most." if self.signal.spare else ""
            return f"{named}. Check those electrodes.{allowed}"
        hint = " If it is the amplifier's reference, name it with --reference." if named.endswith("flat") else ""
        return f"{named}. Check that electrode.{hint}"

    def _artifact(self, window: Window, amplitude: Array, lost: dict[str, ChannelState]) -> str | None:
        if lost:  # a stand-in is nearly silent, and its electrode's return must not look like an artifact
            amplitude = np.maximum(amplitude, np.median(amplitude) * spoilt_channels(self.signal, lost))
        recent = self.state.amplitudes
        ranked = np.sort(recent or [amplitude], axis=0)  # numpy's median takes five times as long
        usual = (ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2
        self.state.amplitudes = [*recent[1 - _MEMORY :], amplitude]
        if self.settings.limit_uv and (peak := np.abs(window.data).max()) > self.settings.limit_uv:
            return f"Artifact: {peak:.0f} µV, above the limit of {self.settings.limit_uv:g} µV."
        ratio = (amplitude / np.maximum(usual, _SILENCE)).max()
        if self.settings.factor and ratio > self.settings.factor:
            return f"Artifact: {ratio:.3g} times the usual amplitude. Ask the subject to keep still."
        return None

    def _blink(self, centred: Array, lost: dict[str, ChannelState]) -> str | None:
        if self.eyes is None or not self.settings.blinks:
            return None
        if self.state.blinks.excess(centred[0], self.eyes, tuple(lost)) > self.settings.blinks:
            return "Artifact: a blink or an eye movement. Ask the subject to keep their eyes still."
        return None
