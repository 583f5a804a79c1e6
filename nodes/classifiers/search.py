"""The solver of the SVM on a given kernel, and held-out scores for the search over σ and C.

A fit tries a hundred small SVMs, and a permutation test makes a thousand fits. Through scikit-learn, nine tenths of
that time is spent checking arguments, and importing it takes a tenth of a cohort's whole training.
"""

import numpy as np

from nodes.compiling import compiled
from nodes.messages import Array

_TOLERANCE = 1e-7  # so that rounding, which picks among tied pairs, leaves no mark on the scores
_MOST_STEPS = 1_000_000
_SLACK = 1e-9  # a dual this near its bound is on it, but for rounding


@compiled("float64(float64[:, ::1], float64[::1], float64[::1], float64[::1], float64[::1])")
def _optimise(gram: Array, signs: Array, low: Array, high: Array, duals: Array) -> float:
    """Sequential minimal optimisation, choosing pairs by second-order gain. Returns the intercept.

    It maximises signs·duals − ½·duals·gram·duals, with low ≤ duals ≤ high and Σ duals = 0, from the `duals` given.
    """
    count = len(signs)
    slopes = signs.copy()
    for i in range(count):
        for k in range(count):
            slopes[k] -= duals[i] * gram[i, k]
    for _ in range(_MOST_STEPS):
        i, j, top, bottom, best, step = 0, 0, -np.inf, np.inf, 0.0, 0.0
        for k in range(count):
            if duals[k] < high[k] and slopes[k] > top:
                i, top = k, slopes[k]
        for k in range(count):
            if duals[k] > low[k]:
                bottom, gap = min(bottom, slopes[k]), top - slopes[k]
                curvature = max(gram[i, i] + gram[k, k] - 2 * gram[i, k], 1e-12)  # the Gram may be indefinite
                if gap > 0 and gap * gap > best * curvature:
                    j, best, step = k, gap * gap / curvature, gap / curvature
        if top - bottom < _TOLERANCE:
            break
        up, down = high[i] - duals[i], duals[j] - low[j]
        step = min(step, up, down)
        duals[i] = high[i] if step == up else duals[i] + step
        duals[j] = low[j] if step == down else duals[j] - step
        for k in range(count):
            slopes[k] -= step * (gram[i, k] - gram[j, k])
    # With every subject at their bound, a whole range of intercepts is optimal: this is its middle.
    top, bottom = -np.inf, np.inf
    for k in range(count):
        top = max(top, slopes[k]) if duals[k] < high[k] - _SLACK else top
        bottom = min(bottom, slopes[k]) if duals[k] > low[k] + _SLACK else bottom
    return (top + bottom) / 2


def dual_bounds(own: Array) -> Array:
    """Each subject's signed bound at C = 1, such that both sides weigh the same."""
    return len(own) / 2 / np.where(own, own.sum(), own.sum() - len(own))


def solve(gram: Array, own: Array, penalty: float) -> tuple[Array, Array]:
    """The duals and the intercept for class `own` (a mask) against the rest."""
    bounds, duals, signs = penalty * dual_bounds(own), np.zeros(len(own)), np.where(own, 1.0, -1.0)
    intercept = _optimise(np.array(gram, order="C"), signs, np.minimum(bounds, 0), np.maximum(bounds, 0), duals)
    return duals, np.array(intercept)


def held_out_scores(gram: Array, own: Array, folds: list[tuple[Array, Array]], penalties: tuple[float, ...]) -> Array:
    """(penalties, subjects): the decision for class `own` (a mask) against the rest. `penalties` must rise."""
    scores = np.empty((len(penalties), len(own)))
    for inner, left_out in folds:
        members = own[inner]
        signs = np.where(members, 1.0, -1.0)
        if members.all() or not members.any():  # a class of one subject, who is left out
            scores[:, left_out] = signs[0]
            continue
        bounds = dual_bounds(members)
        low, high = np.minimum(bounds, 0), np.maximum(bounds, 0)
        columns, duals = gram.take(inner, axis=1), np.zeros(len(inner))
        within, across = columns[inner], columns[left_out]
        for row, penalty in zip(scores, penalties, strict=True):
            intercept = _optimise(within, signs, penalty * low, penalty * high, duals)
            row[left_out] = across @ duals + intercept
    return scores
