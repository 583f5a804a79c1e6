"""The paper's rules for rejecting epochs."""

import numpy as np
from msgspec import structs

from nodes.errors import BadInput
from nodes.messages import Array, Quality, Rejected, Window
from nodes.node import Out, Positive
from nodes.signal.gate import Gate

THETA, ALPHA = (4.0, 8.0), (8.0, 12.0)


class EpochGate(Gate):
    """The artifact gate, and a rule against drowsiness.

    As in the paper, epochs can be judged in a wide band and classified in a narrower one: of two bands, the second
    alone is passed on.
    """

    class Settings(Gate.Settings, frozen=True):
        # The paper has 1. It is off by default, as it also discards the slowing that marks dementia.
        theta_alpha: Positive | None = None

    settings: Settings

    def start(self) -> None:
        super().start()
        bands = self.signal.bands or ((0.0, self.signal.rate / 2),)
        (low, high), (inner_low, inner_high) = bands[0], bands[-1]
        if len(bands) > 2 or inner_low < low or inner_high > high:
            raise BadInput(
                "FgMDM classifies one band. Give 'bands.edges' that band alone, or after a wider one in which epochs "
                "are judged, as in [[1, 50], [8, 30]]."
            )
        if self.settings.theta_alpha and (low > THETA[0] or high < ALPHA[1] or (self.signal.window or 0) < 0.5):
            raise BadInput(
                "The rule 'theta_alpha' needs 4 to 12 Hz, in windows of 0.5 s or more. "
                "Put a wide band first in 'bands.edges', as in [[1, 50], [8, 30]], and check 'windows.seconds'."
            )
        self.output = structs.replace(self.signal, bands=self.signal.bands[-1:])
        # A full-rank montage mixes the electrodes, and the rule is about each one's own spectrum.
        self.unmixing = np.linalg.pinv(self.signal.mixing or np.eye(len(self.signal.channels)), rcond=1e-9)

    def process(self, window: Window) -> Out:
        for message in super().process(window):
            if isinstance(message, Quality):
                reason = message.rejected or self._drowsiness(window.data[0])
                yield structs.replace(message, rejected=reason)
            elif not isinstance(message, Window):
                yield message
            elif reason:
                yield Rejected(window.start, window.end, reason, lasting=False)
            else:
                yield Window(window.start, window.end, window.data[-1:])

    def _drowsiness(self, channels: Array) -> str | None:
        if not self.settings.theta_alpha:
            return None
        power = np.abs(np.fft.rfft(self.unmixing @ channels)) ** 2
        hertz = np.fft.rfftfreq(channels.shape[1], 1 / self.signal.rate).round(9)
        theta, alpha = (power[:, (low <= hertz) & (hertz < high)].sum(axis=1) for low, high in (THETA, ALPHA))
        ratio = np.mean(theta / np.maximum(alpha, 1e-30))
        if ratio > self.settings.theta_alpha:
            return f"Drowsiness: theta has {ratio:.3g} times alpha's power. Ask the subject to stay awake."
        return None
