"""Weighs the parts by their held-out scores, and keeps their fits in one."""

import numpy as np

from nodes.messages import Array
from nodes.node import Fitted
from nodes.scorer import Fit
from nodes.verdict.confidence import beats_chance, fit_sharpness, log_loss

PARTS = ("covariance", "spectrum")
_SHARES = np.linspace(0, 1, 11)  # the covariance's


def join(covariance: Fit, spectrum: Fit) -> Fit:
    """Each part's scores are brought to one scale, and then mixed.

    A few dozen subjects cannot pick the best share, so every share counts by the likelihood of its held-out scores.
    But a part that does not beat chance gets no say beside one that does.
    """
    fits, labels = (covariance, spectrum), covariance.fitted.arrays["labels"]
    scales = np.array([max(float(fit.held_out.std(axis=0).mean()), 1e-9) for fit in fits])
    first, second = (fit.held_out / scale for fit, scale in zip(fits, scales, strict=True))
    mixtures = (share * first + (1 - share) * second for share in _SHARES)
    losses = np.array([log_loss(scores, labels, fit_sharpness(scores, labels)) for scores in mixtures])
    share = float(np.average(_SHARES, weights=np.exp(losses.min() - losses)))
    if (useful := beats_chance(first, labels)) != beats_chance(second, labels):
        share = float(useful)
    arrays = {"weights": np.array([share, 1 - share]), "scales": scales} | named(*(fit.fitted.arrays for fit in fits))
    values = {name: fit.fitted.values for name, fit in zip(PARTS, fits, strict=True)}
    fitted = Fitted(covariance.fitted.classes, arrays, values)
    return Fit(fitted, share * first + (1 - share) * second, covariance.notices + spectrum.notices)


def named(*parts: dict[str, Array]) -> dict[str, Array]:
    return {f"{name}.{key}": array for name, own in zip(PARTS, parts, strict=True) for key, array in own.items()}


def split(fitted: Fitted) -> list[Fitted]:
    """The parts' own fits, in the order of PARTS."""
    owned = [(*key.partition(".")[::2], array) for key, array in fitted.arrays.items()]
    return [
        Fitted(fitted.classes, {key: array for owner, key, array in owned if owner == part}, fitted.values[part])
        for part in PARTS
    ]
