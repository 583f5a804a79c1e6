"""Cuts the signal into windows."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct, structs

from nodes.errors import BadInput
from nodes.messages import Array, Contact, Gap, Note, Samples, Window
from nodes.node import Node, NodeSettings, Out
from nodes.signal.lines import Lines


class Windows(Node):
    """Windows that follow one another without overlap, and never span a gap. A note tells of any hum in one."""

    class Settings(NodeSettings, frozen=True):
        seconds: Annotated[float, Meta(gt=0, le=120)] = 2.0
        settle: Annotated[float, Meta(ge=0, le=120)] = (
            1.0  # seconds left out at the start and after a gap: filters ring
        )

    class State(Struct):
        origin: float
        count: int  # samples since `origin` that are not pending
        pending: list[Array]
        held: int  # samples in `pending`
        mains: tuple[int, ...] = ()  # what the source has plainly shown so far

    emits = {"out": Window}
    settings: Settings
    state: State

    def start(self) -> None:
        self.length = round(self.settings.seconds * self.signal.rate)
        if self.length < 8:
            raise BadInput(f"A window of {self.settings.seconds:g} s holds under 8 samples. Raise 'seconds'.")
        self.settle = round(self.settings.settle * self.signal.rate)
        self.output = structs.replace(self.signal, window=self.length / self.signal.rate)
        self.lines = Lines(self.signal, self.length)
        self.state = self.State(0.0, 0, [], 0)

    def process(self, samples: Samples) -> Out:
        for window in self.cut(samples):
            if humming := self.lines.find(window, self.state.mains):
                yield humming
            yield window

    def cut(self, samples: Samples) -> Iterator[Window]:
        state, rate = self.state, self.signal.rate
        skipped = min(len(samples.data), max(0, self.settle - state.count))
        state.count += skipped
        if skipped < len(samples.data):
            state.pending.append(samples.data[skipped:])
            state.held += len(samples.data) - skipped
        if state.held < self.length:
            return
        data = np.concatenate(state.pending, dtype=np.float64)
        whole = len(data) - len(data) % self.length
        state.pending, state.held = [data[whole:].copy()], len(data) - whole
        for first in range(0, whole, self.length):
            shaped = data[first : first + self.length].T.reshape(-1, len(self.signal.channels), self.length)
            start = state.origin + state.count / rate
            state.count += self.length
            yield Window(start, state.origin + state.count / rate, np.ascontiguousarray(shaped))

    def notice(self, note: Note) -> Out:
        if isinstance(note, Contact) and note.mains:
            self.state.mains = tuple(sorted({*self.state.mains, *note.mains}))
        return super().notice(note)

    def gap(self, gap: Gap) -> Out:
        self.state = self.State(gap.end, 0, [], 0, self.state.mains)
        return ()
