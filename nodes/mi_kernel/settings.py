"""The keys of the `mi-kernel` node, which its trainer shares."""

from typing import Annotated, Literal

from msgspec import Meta

from nodes.errors import BadInput
from nodes.messages import Signal
from nodes.node import NodeSettings
from nodes.spd import Metric


class KernelSettings(NodeSettings, frozen=True):
    kernel: Literal["riemann", "logeuclid", "isometric"] = "riemann"  # the paper's equations 10, 9 and 11
    bands: tuple[Annotated[int, Meta(ge=1)], ...] = ()  # positions in the bank, from 1; all of them by default

    @property
    def metric(self) -> Metric:
        return "logeuclid" if self.kernel == "logeuclid" else "riemann"

    def picks(self, signal: Signal) -> list[int]:
        """The indices of the bands to score."""
        count = max(1, len(signal.bands))
        if max(self.bands, default=0) > count:
            raise BadInput(
                f"'bands' names band {max(self.bands)}, but the signal has {count}. Count from 1 to {count}."
            )
        return sorted({band - 1 for band in self.bands}) or list(range(count))
