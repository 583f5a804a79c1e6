"""From windows' reconstruction errors to a subject's coefficients: log ε = A + B·log S (the paper's equation 2)."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from nodes.complexity.reconstruction import Errors
from nodes.messages import Array

_TINY = 1e-30  # keeps the logarithm of a flat signal's error finite


class Totals(Struct):
    """Sums over windows, so that an update costs the same however long the session is."""

    windows: int = 0
    errors: Array | None = None
    peaks: Array | None = None
    seen: Array | None = None  # a mask of the channels that some window had

    def add(self, window: Errors) -> None:
        if np.isfinite(window.errors).all() and np.isfinite(window.peaks).all():
            self.windows += 1
            self.errors = window.errors * window.seen[:, None, None] + (0 if self.errors is None else self.errors)
            self.peaks = window.peaks * window.seen + (0 if self.peaks is None else self.peaks)
            self.seen = window.seen | (False if self.seen is None else self.seen)

    def log_errors(self) -> Array:
        """(differences, fractions): log ε(S), the sum over channels of the best spline's error relative to the peak."""
        assert self.errors is not None and self.peaks is not None and self.seen is not None, "there is no window yet"
        relative = self.errors.min(axis=3) / np.maximum(self.peaks, _TINY)[..., None]
        # A channel that was lost throughout counts as the mean of the others.
        return np.log(np.maximum(relative.sum(axis=1) / max(self.seen.mean(), _TINY), _TINY))


def coefficients(fractions: Sequence[float], log_errors: Array) -> Array:
    """(differences, 2): A and B, by least squares."""
    return np.polynomial.polynomial.polyfit(np.log(fractions), log_errors.T, 1).T
