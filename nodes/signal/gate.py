"""The artifact gate: keeps windows that are unfit from the method, and says why."""

from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from nodes.messages import Array, ChannelState, Contact, Note, Quality, Rejected, Window
from nodes.node import Node, NodeSettings, Out, Positive

_MEMORY = 30  # windows that define the usual amplitude
_UNUSABLE = ("flat", "railed", "missing")  # noise and mains are reported, and rejected only through their amplitude
_SEVERITY = ("good", "mains", "noisy", "railed", "flat", "missing")
_SILENCE = 1e-9  # microvolts; what is left of identical channels after a reference is rounding error


class Gate(Node):
    """Rejects windows with dead electrodes, and those much larger than this recording's usual.

    The usual amplitude is the median of recent windows, rejected ones included, so a lasting change is accepted after
    a while and a rejection never feeds on itself.
    """

    class Settings(NodeSettings, frozen=True):
        # Alpha waxes and wanes by a factor of two or three; blinks and movement go well beyond. 0 turns this off.
        factor: Annotated[float, Meta(ge=0, le=1e9)] = 4.0
        limit_uv: Positive | None = None  # a fixed limit on any sample's magnitude

        def __post_init__(self) -> None:
            if 0 < self.factor <= 1:
                raise ValueError("'factor' must be above 1, or 0 to turn the relative gate off")

    class State(Struct):
        amplitudes: list[Array]
        contacts: list[Contact]

    accepts = Window
    emits = {"out": Window, "quality": Quality}
    settings: Settings
    state: State

    def start(self) -> None:
        self.state = self.State([], [])

    def notice(self, note: Note) -> Out:
        if isinstance(note, Contact):
            reach = note.end - (self.signal.window or 0) - 1
            self.state.contacts = [*(old for old in self.state.contacts if old.end > reach), note]
        return ()

    def process(self, window: Window) -> Out:
        contacts = [contact for contact in self.state.contacts if contact.end > window.start + 1e-6]
        states: dict[str, ChannelState] = {}
        for contact in contacts:
            for name, state in contact.states.items():
                states[name] = max(states.get(name, state), state, key=_SEVERITY.index)
        with np.errstate(all="ignore"):
            centred = window.data - window.data.mean(axis=2, keepdims=True)
            amplitude = np.sqrt(np.einsum("bct,bct->c", centred, centred) / centred.shape[2])
        fault = self._fault(amplitude, contacts, states)
        reason = fault or self._artifact(window, amplitude)
        yield Quality(window.start, window.end, states, reason, contacts[-1].measured_rate if contacts else None)
        yield Rejected(window.start, window.end, reason, lasting=bool(fault)) if reason else window

    def _fault(self, amplitude: Array, contacts: list[Contact], states: dict[str, ChannelState]) -> str | None:
        if fault := next((contact.fault for contact in reversed(contacts) if contact.fault), None):
            return fault
        used = self.signal.electrodes or states
        if dead := [f"{name} is {states[name]}" for name in used if states.get(name) in _UNUSABLE]:
            if len(dead) > 1:
                return f"{', '.join(dead)}. Check those electrodes."
            hint = " If it is the amplifier's reference, name it with --reference." if dead[0].endswith("flat") else ""
            return f"{dead[0]}. Check that electrode.{hint}"
        if not amplitude.max() < 1e30:
            return "Samples are missing (NaN). Check the electrodes and the amplifier's link."
        if amplitude.max() < _SILENCE:
            return "The signal is flat, or the same on every channel. Check the cap and the reference electrode."
        return None

    def _artifact(self, window: Window, amplitude: Array) -> str | None:
        recent = self.state.amplitudes
        usual = np.median(recent, axis=0) if recent else amplitude
        self.state.amplitudes = [*recent[1 - _MEMORY :], amplitude]
        if self.settings.limit_uv and (peak := np.abs(window.data).max()) > self.settings.limit_uv:
            return f"Artifact: {peak:.0f} µV, above the limit of {self.settings.limit_uv:g} µV."
        ratio = (amplitude / np.maximum(usual, _SILENCE)).max()
        if self.settings.factor and ratio > self.settings.factor:
            return f"Artifact: {ratio:.3g} times the usual amplitude. Ask the subject to keep still."
        return None
