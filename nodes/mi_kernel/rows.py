"""One segment against every subject of a model."""

import numpy as np

from nodes.messages import Array
from nodes.node import Fitted
from nodes.spd.references import Metric, References

SCORED, LIKENESS = 0, 1


class Rows:
    """Holds a model's segments in the form that the distance kernel reads. Every session of a process shares one."""

    def __init__(self, fitted: Fitted, metric: Metric) -> None:
        self.arrays = fitted.arrays
        self.bands = [References(band, metric) for band in self.arrays["segments"].transpose(1, 0, 2)]
        self.starts = np.cumsum(self.arrays["sizes"]) - self.arrays["sizes"]
        self.row(self.arrays["segments"][0])  # so that the first window finds the kernel warm

    def row(self, triangles: Array) -> Array:
        """(2, bands, subjects): the mean over each subject's bag of the kernel that is SCORED, and of LIKENESS."""
        squares = np.array([band.squared_distances(x[None])[0] for band, x in zip(self.bands, triangles, strict=True)])
        scored = _gaussian(squares, self.arrays["sigmas"]) if "sigmas" in self.arrays else squares
        both = np.array([scored, _gaussian(squares, self.arrays["typical"])])
        return np.add.reduceat(both, self.starts, axis=2) / self.arrays["sizes"]


def _gaussian(squares: Array, sigmas: Array) -> Array:
    return np.exp(-np.minimum(squares / sigmas[:, None], 700))  # beyond 700, exp is slow and as good as zero


def riemann_rows(fitted: Fitted) -> Rows:
    return Rows(fitted, "riemann")


def logeuclid_rows(fitted: Fitted) -> Rows:
    return Rows(fitted, "logeuclid")
