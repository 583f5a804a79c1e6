"""A subject's spectrum against each class's range, and where on the scalp its bands deviate."""

import math
from typing import Any

import numpy as np

from nodes.classes import control_class
from nodes.messages import Array
from nodes.node import Fitted

_BANDS = {"delta": (0, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}
_LEAST_SPREAD = 0.1  # dB


class Backdrop:
    """What the training cohort adds to every picture."""

    def __init__(self, fitted: Fitted) -> None:
        shapes, labels, edges = (fitted.arrays[name] for name in ("shapes", "labels", "edges"))
        self.hertz, self.classes = (edges[:-1] + edges[1:]) / 2, {}
        for label, name in enumerate(fitted.classes):
            curves = np.quantile(np.nanmean(shapes[labels == label], axis=1), (0.1, 0.5, 0.9), axis=0)
            self.classes[name] = dict(zip(("low", "middle", "high"), curves.round(2).tolist(), strict=True))
        masks = {name: (self.hertz >= low) & (self.hertz < high) for name, (low, high) in _BANDS.items()}
        masks = {name: mask for name, mask in masks.items() if mask.any()}
        self.bands = [f"{name} {edges[:-1][mask][0]:g}-{edges[1:][mask][-1]:g} Hz" for name, mask in masks.items()]
        self.banding = np.array([mask / mask.sum() for mask in masks.values()]).reshape(-1, len(self.hertz)).T

        controls = control_class(fitted.classes)
        self.against = "all training subjects" if controls is None else f"the class {fitted.classes[controls]}"
        usual = np.ma.masked_invalid((shapes if controls is None else shapes[labels == controls]) @ self.banding)
        self.mean, self.spread = usual.mean(axis=0).filled(np.nan), usual.std(axis=0).filled(np.nan)

    def picture(self, shape: Array, sites: tuple[str, ...]) -> dict[str, Any]:
        deviates = ((shape @ self.banding - self.mean) / np.maximum(self.spread, _LEAST_SPREAD)).round(2)
        maps = zip(self.bands, deviates.T.tolist(), strict=True)
        return {
            "hz": self.hertz.tolist(),
            "subject": np.nanmean(shape, axis=0).round(2).tolist(),
            "classes": self.classes,
            "electrodes": list(sites),
            "maps": {band: [None if math.isnan(z) else z for z in row] for band, row in maps},
            "against": self.against,
        }
