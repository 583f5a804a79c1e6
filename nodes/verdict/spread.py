"""How a cohort spreads in one set of measures, and how far from it a recording of its own kind may lie."""

import math

import numpy as np

from nodes.messages import Array
from nodes.verdict.profile import OPENING

_SHRINKAGE = 0.05  # of the mean variance, added in every direction
_GROSS = 3.0  # times the median distance; such a training subject would widen the limit for everyone


class Spread:
    """A shrunk Mahalanobis distance, with a limit from the training subjects, each measured against the others.

    People differ a great deal in a few directions, and equipment differs in others. Dividing by the cohort's own
    covariance lets a large but usual difference pass, and exposes a small one that no training subject showed.

    `whole` and `opening` are (subjects, measures), over all stretches (typically `length`) and over the first few.
    `tolerance` is a difference that never matters, and `deviate` the normal quantile of the share to let through.
    The last `local` subjects are of the site where it will be used, and the others have been moved to their mean.
    """

    def __init__(
        self, whole: Array, opening: Array, length: float, tolerance: float, deviate: float, local: int = 0
    ) -> None:
        self._fit(whole, np.ones(len(whole), bool), tolerance)
        distances = self.left_out(whole)
        usual = distances <= _GROSS * max(float(np.median(distances)), deviate)
        if 3 <= usual.sum() < len(whole):
            self._fit(whole, usual, tolerance)
        # Near copies, as simulated subjects are, must not make the limit tighter than the tolerance.
        self.long = max(self._bound(whole, deviate, local), deviate)
        self.short = max(self._bound(opening, deviate, local), self.long)
        self.length = max(length, 2 * OPENING)

    def distance(self, measures: Array) -> float:
        offset = measures - self.centre
        return math.sqrt(max(0.0, (offset @ offset - (self.axes @ offset) ** 2 @ self.discounts) / self.floor))

    def limit(self, stretches: int) -> float:
        """For a mean of so many stretches, whose sampling variance falls as 1 / stretches."""
        weight = max(0.0, (1 / stretches - 1 / self.length) / (1 / OPENING - 1 / self.length))
        return math.sqrt(self.long**2 + weight * (self.short**2 - self.long**2))

    def left_out(self, probes: Array) -> Array:
        """The distance of one probe a subject from the cohort without that subject, by Sherman and Morrison."""
        count = self.used.sum()
        offset, weight = probes - self.centre + self.own / (count - 1), count / (count - 1) ** 2
        regained = weight * self._inner(offset, self.own) ** 2 / (1 - weight * self._inner(self.own, self.own))
        return np.sqrt(np.maximum(self._inner(offset, offset) + regained, 0))

    def _bound(self, probes: Array, deviate: float, local: int) -> float:
        distances = self.left_out(probes)
        bound = upper_bound(distances[self.used], deviate)
        if local > 2:
            here = distances[-local:][distances[-local:] <= _GROSS * np.median(distances[-local:])]
            # They lie nearer to their own mean than the next person will.
            bound = max(bound, upper_bound(here, deviate) * math.sqrt((local + 1) / (local - 1)))
        return bound

    def _fit(self, rows: Array, used: Array, tolerance: float) -> None:
        count, measures = used.sum(), rows.shape[1]
        self.used, self.centre = used, rows[used].mean(axis=0)
        self.own = (rows - self.centre) * used[:, None]
        _, singular, self.axes = np.linalg.svd(self.own, full_matrices=False)
        variances = singular**2 / (count - 1)
        # Under four subjects a measure, the small variances are underestimated, so shrink more.
        share = min(1.0, _SHRINKAGE * max(1.0, 4 * measures / count))
        self.floor = share * variances.sum() / max(1, measures) + tolerance**2
        self.discounts = variances / (variances + self.floor)

    def _inner(self, a: Array, b: Array) -> Array:
        """aᵀ C⁻¹ b, row by row."""
        return (np.sum(a * b, axis=1) - ((a @ self.axes.T) * (b @ self.axes.T)) @ self.discounts) / self.floor


def upper_bound(values: Array, z: float) -> float:
    """The prediction bound for one more value. Student's quantile comes from its series in 1 / n, to spare scipy."""
    freedom = len(values) - 1
    t = z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    return float(values.mean() + t * values.std(ddof=1) * math.sqrt(1 + 1 / len(values)))
