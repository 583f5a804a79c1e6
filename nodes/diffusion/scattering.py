"""The node that takes each window's scattering transform."""

import numpy as np

from nodes.channels.electrodes import both_names, standard
from nodes.diffusion.wavelets import design, scatter
from nodes.errors import BadInput
from nodes.messages import Array, Message, Note, Rejected, Window
from nodes.node import Node, NodeSettings, Out
from nodes.signal.resample import USABLE
from nodes.signal.sites import Losses, spoilt_channels

_FLOOR = 1e-3  # µV, below any amplifier's noise


class Scattered(Message, frozen=True):
    end: float
    values: Array  # (electrodes, coefficients), natural logarithms; NaN if the window held samples that are not finite


class Scattering(Node):
    """Log scattering coefficients of two or three electrodes, over the band that reaches them.

    They are picked here and not in the montage, so that the verdict sees the whole cap: two electrodes alone cannot
    show that channels were shuffled.
    """

    class Settings(NodeSettings, frozen=True):
        electrodes: tuple[str, ...] = ("T5", "T6")

        def __post_init__(self) -> None:
            if len(self.electrodes) not in (2, 3) or len(set(map(standard, self.electrodes))) < len(self.electrodes):
                raise ValueError("""'electrodes' must name two or three different ones, such as ["T5", "T6"]""")

    accepts = Window
    emits = {"out": Scattered}
    settings: Settings
    state: Losses

    def start(self) -> None:
        signal, self.state = self.signal, Losses()
        names, wanted = [channel.name for channel in signal.channels], list(map(standard, self.settings.electrodes))
        if missing := [both_names(name) for name in wanted if name not in names]:
            raise BadInput(
                f"Alternating diffusion needs {', '.join(missing)}, and has {', '.join(map(both_names, names[:64]))}. "
                "If those labels are wrong, pass --channels; else name two or three of them in scattering.electrodes."
            )
        self.picks = [names.index(name) for name in wanted]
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

    def notice(self, note: Note) -> Out:
        self.state.notice(note)
        return ()

    def process(self, window: Window) -> Out:
        lost = self.state.during(window.start, window.end).items()
        if needed := [
            f"{name} is {state}" for name, state in lost if spoilt_channels(self.signal, [name])[self.picks].any()
        ]:
            reason = f"{', '.join(needed)}. This method cannot go without that: check the contact."
            return (Rejected(window.start, window.end, reason, lasting=True),)
        with np.errstate(invalid="ignore", over="ignore"):
            return (Scattered(window.end, np.log(scatter(window.data[0, self.picks], self.wavelets) + _FLOOR)),)
