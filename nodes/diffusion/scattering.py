"""The node that takes each window's scattering transform."""

import numpy as np

from nodes.diffusion.wavelets import design, scatter
from nodes.errors import BadInput
from nodes.messages import Array, Message, Window
from nodes.node import Node, Out
from nodes.signal.resample import USABLE

_FLOOR = 1e-3  # µV, below any amplifier's noise


class Scattered(Message, frozen=True):
    end: float
    values: Array  # (electrodes, coefficients), natural logarithms; NaN if the window held samples that are not finite


class Scattering(Node):
    """Log scattering coefficients of each electrode, over the band that reaches it."""

    accepts = Window
    emits = {"out": Scattered}

    def start(self) -> None:
        signal = self.signal
        if len(signal.channels) not in (2, 3):
            raise BadInput(
                f"Alternating diffusion takes two or three electrodes, not {len(signal.channels)}. "
                """Name them, as in --set 'montage.keep=["T5","T6"]'."""
            )
        if len(signal.bands) > 1:
            raise BadInput(
                f"The scattering transform takes one band, not {len(signal.bands)}. Leave one in bands.edges."
            )
        low, high = signal.bands[0] if signal.bands else (0.0, USABLE * signal.rate)
        assert signal.window, "only a node that cuts windows sends them"
        self.wavelets = design(round(signal.window * signal.rate), signal.rate, low, high)
        if not len(self.wavelets.carriers):
            raise BadInput(
                f"A window of {signal.window:g} s holds under two cycles of {high:g} Hz, the top of the band. "
                "Raise windows.seconds or bands.edges."
            )

    def process(self, window: Window) -> Out:
        with np.errstate(invalid="ignore", over="ignore"):
            return (Scattered(window.end, np.log(scatter(window.data[0], self.wavelets) + _FLOOR)),)
