"""Sends the spectrum along the covariances' path, since a node has one input."""

from msgspec import structs

from nodes.errors import BadInput
from nodes.messages import Message, Note, Window
from nodes.node import Out
from nodes.scorer import Features
from nodes.spectrum.power import Power, Spectrum


class Aside(Note, frozen=True):
    """Comes just before the window that it is of."""

    spectrum: Spectrum


class SpectrumAside(Power):
    """Takes the spectrum of a window's first band, and passes on the other bands."""

    emits = {"out": Window}

    def start(self) -> None:
        if len(self.signal.bands) < 2:
            raise BadInput("Give 'bands.edges' a wide band for the spectrum, and then the covariances' bands.")
        super().start()
        self.output = structs.replace(self.signal, bands=self.signal.bands[1:])

    def process(self, window: Window) -> Out:
        return Aside(self.measure(window)), Window(window.start, window.end, window.data[1:])


def spectra_aside(subject: Features) -> Features:
    """The features that the spectrum's own scorer would have had."""
    found: list[Message] = [one.spectrum for recording in subject for one in recording if isinstance(one, Aside)]
    if not found:
        raise BadInput("The 'ensemble' node needs a 'spectrum-aside' node before it.")
    return [found]
