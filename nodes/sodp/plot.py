"""The node that measures each window's second-order difference plot."""

import numpy as np

from nodes.errors import BadInput
from nodes.messages import Array, Message, Window
from nodes.node import Node, NodeSettings, Out
from nodes.sodp.geometry import Angle, difference_plot, shape_features

_DRAWN = 300  # points in a picture, over all leads


class Shape(Message, frozen=True):
    end: float
    values: Array  # (leads, 26); NaN if the window held samples that are not finite
    points: Array  # (leads, points, 2): a few of the plot's points, for the monitor


class Sodp(Node):
    """Turns each window into the 26 features of each lead."""

    class Settings(NodeSettings, frozen=True):
        angle: Angle = "cosine"  # "printed" takes equations 7 and 8 as the paper prints them

    accepts = Window
    emits = {"out": Shape}
    settings: Settings

    def start(self) -> None:
        if len(self.signal.bands) > 1:
            raise BadInput(f"SODP features take one band, not {len(self.signal.bands)}. Leave one in bands.edges.")

    def process(self, window: Window) -> Out:
        with np.errstate(invalid="ignore", over="ignore"):
            x, y = difference_plot(window.data[0])
            step = min(x.shape[1], -(-x.size // _DRAWN))
            points = np.stack((x[:, ::step], y[:, ::step]), axis=-1).astype(np.float32)
            return (Shape(window.end, shape_features(x, y, self.settings.angle), points),)
