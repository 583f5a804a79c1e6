"""The second-order difference plot and its 26 features. Equation numbers are the paper's."""

from typing import Literal, TypeAlias

import numpy as np

from nodes.messages import Array

Angle: TypeAlias = Literal["cosine", "printed"]
_PERCENTS = np.arange(5, 100, 5)
FEATURES = ("STD", "SAV", "SDC", "STA", "SSHD", "SCC", "SSVL", *(f"CTM{percent}" for percent in _PERCENTS))


def difference_plot(signal: Array) -> tuple[Array, Array]:
    """Each first difference, and the next one (equations 1 and 2)."""
    steps = np.diff(signal, axis=-1)
    return steps[..., :-1], steps[..., 1:]


def sodp_features(signal: Array, angle: Angle = "cosine") -> Array:
    """(leads, samples) to (leads, 26), in the order of `FEATURES`."""
    return shape_features(*difference_plot(signal), angle)


def shape_features(x: Array, y: Array, angle: Angle = "cosine") -> Array:
    """The features of the path through the points (x, y), which run along the last axis."""
    across, along = (x - y) / np.sqrt(2), (x + y) / np.sqrt(2)
    squared_radii = x * x + y * y
    dx, dy = np.diff(x), np.diff(y)
    lengths = np.sqrt(dx * dx + dy * dy)

    # Equation 7 calls itself a cosine, but adds the two lengths where a cosine multiplies them.
    dots = dx[..., :-1] * dx[..., 1:] + dy[..., :-1] * dy[..., 1:]
    norms = (np.multiply if angle == "cosine" else np.add)(lengths[..., :-1], lengths[..., 1:])
    cosines = np.divide(dots, norms, out=np.zeros_like(dots), where=norms > 0)
    crosses = dx[..., :-1] * dy[..., 1:] - dy[..., :-1] * dx[..., 1:]
    # Successive triangles share two corners, so the centroid moves by a third of the step between the other two.
    strides = np.sqrt((x[..., 3:] - x[..., :-3]) ** 2 + (y[..., 3:] - y[..., :-3]) ** 2) / 3

    sums = (
        np.pi * across.std(axis=-1, ddof=1) * along.std(axis=-1, ddof=1),  # STD, 3 and 4
        cosines.sum(axis=-1),  # SAV, 8
        np.sqrt(squared_radii).sum(axis=-1),  # SDC, 9
        np.abs(crosses).sum(axis=-1) / 2,  # STA, 10
        np.abs(across).sum(axis=-1),  # SSHD, 11
        strides.sum(axis=-1),  # SCC, 14
        lengths.sum(axis=-1),  # SSVL, 17
    )
    # CTM, 15 and 16: the area of the smallest circle about the origin that holds each share of the points.
    inside = -(-_PERCENTS * x.shape[-1] // 100)
    areas = np.pi * np.sort(squared_radii, axis=-1)[..., inside - 1]
    return np.concatenate((np.stack(sums, axis=-1), areas), axis=-1)
