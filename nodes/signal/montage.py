"""Picks and re-references a source's channels, so that every amplifier gives the model the same ones."""

from collections.abc import Iterator

import numpy as np
from msgspec import Struct

from nodes.messages import Array, End, Gap, Lost, Samples, Signal
from nodes.node import Node, Out
from nodes.signal.dropouts import Dropouts
from nodes.signal.faults import load_rules
from nodes.signal.mixing import MontageSettings, mixing_for
from nodes.signal.seconds import Second, Seconds
from nodes.signal.states import GOOD, STATES


class Montage(Node):
    """A linear map from the source's channels. Channels that it does not draw on cannot affect its output.

    If electrodes may be lost, it judges each second before passing it on, so that no fault reaches the filters. A lost
    electrode takes the mean of the others, which makes an average reference that of the remaining electrodes.
    """

    Settings = MontageSettings

    class State(Struct):
        seconds: Seconds
        dropouts: Dropouts
        last: Array | None = None  # the latest sample sent
        offset: Array | None = None  # keeps the output from jumping when another electrode is lost or returns

    settings: MontageSettings
    state: State

    def start(self) -> None:
        self.output, self.picks, self.recorded, self.is_reference = mixing_for(self.settings, self.signal)
        from nodes.signal import loops

        load_rules()
        self.loops, self.mixing = loops, np.array(self.output.mixing)
        self.weights = np.ascontiguousarray(self.mixing[:, self.recorded])
        self.state = self._afresh(0.0)

    def process(self, samples: Samples) -> Out:
        if self.output.spare:
            return self._mend(self.state.seconds.add(samples, self.signal.rate))
        return (Samples(self.loops.mix(self.loops.as_input(samples.data), self.picks, self.weights), samples.stamps),)

    def gap(self, gap: Gap) -> Out:
        rest = list(self._mend(self.state.seconds.flush(self.signal.rate)))
        self.state = self._afresh(gap.end)
        return rest

    def end(self, end: End) -> Out:
        return self._mend(self.state.seconds.flush(self.signal.rate))

    def _afresh(self, origin: float) -> State:
        return self.State(Seconds(origin), Dropouts.none(len(self.recorded)))

    def _mend(self, seconds: list[Second]) -> Iterator[Lost | Samples]:
        state = self.state
        for start, end, samples in seconds:
            x = samples.data.take(self.picks, axis=1)
            if not self.recorded.all():
                x, recorded = np.tile(np.where(self.is_reference, 0, np.nan), (len(x), 1)), x
                x[:, self.recorded] = recorded
            before = state.dropouts.codes != GOOD
            state.dropouts.follow(x, self.signal.rate, self.is_reference)
            lost, weights = state.dropouts.codes != GOOD, self.weights
            if lost.any():
                names, codes = self.output.electrodes, state.dropouts.codes
                yield Lost(start, end, {names[k]: STATES[codes[k]] for k in np.flatnonzero(lost)})
                shared = self.mixing[:, lost].sum(axis=1, keepdims=True) / max(1, np.count_nonzero(~lost))
                weights = np.ascontiguousarray(((self.mixing + shared) * ~lost)[:, self.recorded])
            data = self.loops.mix(self.loops.as_input(samples.data), self.picks, weights)
            if state.last is not None and (lost != before).any():
                state.offset = state.last - data[0]
            if state.offset is not None:
                data += state.offset
            state.last = data[-1].copy()
            yield Samples(data, samples.stamps)


def check(settings: MontageSettings, signal: Signal) -> Signal:
    """What the montage would give for `signal`, or the `BadInput` that it would raise. It loads no compiled code."""
    return mixing_for(settings, signal).output
