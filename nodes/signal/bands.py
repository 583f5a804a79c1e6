"""The incremental Butterworth filter bank."""

from functools import lru_cache
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct, structs

from nodes.errors import BadInput
from nodes.messages import Array, Gap, Samples
from nodes.node import Node, NodeSettings, Out, Positive
from nodes.signal import design
from nodes.signal.resample import USABLE

Edges = tuple[tuple[float, float], ...]


class Bands(Node):
    """Causal band-pass filters that carry their state from chunk to chunk. Each channel comes out once a band."""

    class Settings(NodeSettings, frozen=True):
        edges: Annotated[tuple[tuple[Positive, Positive], ...], Meta(min_length=1, max_length=32)] = ((3.0, 50.0),)
        order: Annotated[int, Meta(ge=1, le=12)] = 5
        notch: tuple[Positive, ...] = ()  # mains frequencies to remove

        def __post_init__(self) -> None:
            for low, high in self.edges:
                if low >= high:
                    raise ValueError(f"in 'edges', the band [{low:g}, {high:g}] must go from low to high")

    class State(Struct):
        offset: Array
        delays: Array

    settings: Settings
    state: State

    def start(self) -> None:
        from nodes.signal import loops

        if self.signal.bands:
            raise BadInput("The signal is split into bands already. Put all bands in one 'bands' node's 'edges'.")
        self.loops = loops
        edges = clip(self.settings.edges, self.signal.rate)
        sos = _design(edges, self.settings.order, self.settings.notch, self.signal.rate)
        self.output = structs.replace(self.signal, bands=edges)
        channels = len(self.signal.channels)
        self.columns = self.output.columns
        self.sos = np.zeros((sos[0].size, self.columns + -self.columns % loops.PADDING))
        self.sos[:, : self.columns] = np.repeat(sos.reshape(len(sos), -1), channels, axis=0).T
        self.state = self.State(np.full(channels, np.nan), np.zeros_like(self.sos[::3]))

    def process(self, samples: Samples) -> Out:
        x, state = self.loops.as_input(samples.data), self.state
        data = self.loops.filter_bank(x, self.columns, self.sos, state.offset, state.delays)
        return (Samples(data, samples.stamps),)

    def gap(self, gap: Gap) -> Out:
        self.state.offset[:] = np.nan
        return ()


def clip(edges: Edges, rate: float) -> Edges:
    """The bands as far as `rate` can carry them. One that lies wholly above is left out."""
    top = USABLE * rate
    if kept := tuple((low, min(high, top)) for low, high in edges if low < 0.95 * top):
        return kept
    raise BadInput(f"At {rate:g} Hz, every band lies above the Nyquist frequency. Lower 'edges', or raise the rate.")


@lru_cache(maxsize=16)
def _design(edges: Edges, order: int, notch: tuple[float, ...], rate: float) -> Array:
    notches = [design.notch(mains, 30, rate) for mains in notch if mains < rate / 2]
    return np.array([[*design.butterworth(order, *band, rate), *notches] for band in edges])
