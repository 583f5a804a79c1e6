"""The test for a cap that sits back to front, or a list of channels that runs the wrong way.

Turning a cap round keeps each electrode's neighbours, so the signal stays within the cohort's limits. It shows only in
that the cohort fits it better once it is turned back.
"""

import re

import numpy as np

from nodes.messages import Array
from nodes.verdict.spread import Spread, upper_bound

_BEHIND = {"Fp": "O", "AF": "PO", "F": "P", "FC": "CP", "FT": "TP"}


def opposites(names: tuple[str, ...]) -> list[tuple[int, int]]:
    """The positions of each frontal electrode and of the one in its place at the back."""
    turned = [re.sub(r"^[A-Za-z]+?(?=z$|\d+$)", lambda row: _BEHIND.get(row[0], row[0]), name) for name in names]
    return [(front, names.index(name)) for front, name in enumerate(turned) if name != names[front] and name in names]


class Turning:
    """Measures what changes sign when front and back are exchanged: power by band, and the links.

    `whole` and `opening` hold each training subject's (power by band and site, matrix of links).
    """

    def __init__(
        self, pairs: list[tuple[int, int]], whole: list[tuple[Array, Array]], opening: list[tuple[Array, Array]]
    ) -> None:
        self.front, self.back = np.transpose(pairs)
        self.turned = np.arange(len(whole[0][1]))
        self.turned[self.front], self.turned[self.back] = self.back, self.front
        wholes, openings = (zip(*(self._tilts(*one) for one in subjects), strict=True) for subjects in (whole, opening))
        self.spreads: list[Spread] = []
        gains = np.zeros(len(whole))
        for long, short, tolerance in zip(map(np.array, wholes), map(np.array, openings), (0.3, 0.01), strict=True):
            self.spreads.append(spread := Spread(long, short, 0, tolerance, 3.0))
            gains += np.log((spread.left_out(short) + 1) / (spread.left_out(-short) + 1))
        self.limit = max(0.0, upper_bound(gains, 3.0))

    def fits_better(self, power: Array, links: Array) -> bool:
        tilts = zip(self.spreads, self._tilts(power, links), strict=True)
        return sum(np.log((one.distance(tilt) + 1) / (one.distance(-tilt) + 1)) for one, tilt in tilts) > self.limit

    def _tilts(self, power: Array, links: Array) -> tuple[Array, Array]:
        change = links.take(self.front, 0) - links.take(self.back, 0).take(self.turned, 1)
        return (power.take(self.front, 1) - power.take(self.back, 1)).mean(axis=1), change.ravel()
