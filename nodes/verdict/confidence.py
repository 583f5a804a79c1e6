"""Probabilities and conformal sets, from the scores that training subjects got while they were held out."""

import math

import numpy as np

from nodes.messages import Array

_SIGNIFICANT = 1.645  # the normal distribution's 95% quantile
_LEAST_ODDS = 1.5  # a nearly even chance is never a label, however well the cohort separates
_SURE = 1.282  # the normal distribution's 90% quantile
_LEAST_LABELLED = 1 / 3  # of the held-out subjects


def probabilities(scores: Array, sharpness: float) -> Array:
    odds = np.exp(sharpness * (scores - scores.max(axis=-1, keepdims=True)))
    return odds / odds.sum(axis=-1, keepdims=True)


def scored(held_out: Array, labels: Array) -> tuple[Array, Array]:
    """Those subjects for whom there was something to score."""
    finite = np.isfinite(held_out).all(axis=1)
    return held_out[finite], labels[finite]


def leads(scores: Array) -> Array:
    """How far the best class's score lies above the next."""
    return np.diff(np.sort(scores)[..., -2:])[..., 0]


def scatter(scores: Array, labels: Array) -> float:
    """The standard deviation of a lead among the subjects of one class."""
    classes = np.unique(labels)
    residuals = np.vstack([scores[labels == label] - scores[labels == label].mean(axis=0) for label in classes])
    # The mean of (a − b)² over the pairs of a row is twice its sample variance.
    return math.sqrt(2 * residuals.var(axis=1, ddof=1).sum() / max(1, len(labels) - len(classes)))


def log_loss(held_out: Array, labels: Array, sharpness: float) -> float:
    return -float(np.sum(_targets(labels, held_out.shape[1]) * np.log(probabilities(held_out, sharpness) + 1e-300)))


def fit_sharpness(held_out: Array, labels: Array) -> float:
    """The b ≥ 0 for which softmax(b · scores) has the least log loss. It keeps the order of the classes."""
    count, classes = held_out.shape
    spread = float(np.ptp(held_out, axis=1).mean()) if count else 0.0
    if spread == 0:
        return 0.0
    targets, low, high = _targets(labels, classes), 0.0, 100 / spread
    for _ in range(50):  # the loss is convex in b, so bisect on its slope
        middle = (low + high) / 2
        rising = np.sum((probabilities(held_out, middle) - targets) * held_out) > 0
        low, high = (low, middle) if rising else (middle, high)
    return low


def _targets(labels: Array, classes: int) -> Array:
    """Platt's: (n + 1) / (n + 2) for a class of n subjects, so a small cohort cannot claim certainty."""
    doubt = 1 / (np.bincount(labels)[labels, None] + 2)
    return np.where(np.arange(classes) == labels[:, None], 1 - doubt, doubt / (classes - 1))


def beats_chance(held_out: Array, labels: Array) -> bool:
    """A one-sided Mann-Whitney test at 5%, of each class's score against the rest, averaged over the classes.

    The conformal bound alone lets a useless model label a fifth of all subjects, and half of those wrongly.
    """
    centred, deviates = held_out - held_out.mean(axis=1, keepdims=True), []
    for label in np.unique(labels):
        own, others = centred[labels == label, label], centred[labels != label, label]
        if len(others):
            wins = np.sign(own[:, None] - others).sum() / 2
            deviates.append(wins / math.sqrt(len(own) * len(others) * (len(labels) + 1) / 12))
    return bool(deviates) and sum(deviates) / len(deviates) > _SIGNIFICANT


def shortfalls(held_out: Array, labels: Array) -> Array:
    """The conformal scores, sorted: how far each subject's true class lay below the best."""
    return np.sort(held_out.max(axis=1) - held_out[np.arange(len(labels)), labels])


def margin(shortfalls: Array, sharpness: float, error_rate: float) -> float:
    """The conformal set holds each class whose score is within this of the best.

    A new subject's shortfall is as likely to take any rank among the n known ones, so it exceeds the
    ⌈(n + 1)(1 − rate)⌉-th with a chance of `error_rate` at most. A wider margin keeps that guarantee.
    """
    rank = math.ceil((len(shortfalls) + 1) * (1 - error_rate) - 1e-9)
    if rank > len(shortfalls) or sharpness == 0:
        return math.inf
    odds = min(_LEAST_ODDS, (1 - error_rate) / error_rate)
    return max(float(shortfalls[rank - 1]), math.log(odds) / sharpness)


def accurate_margin(held_out: Array, labels: Array, least: float, accuracy: float) -> float:
    """The narrowest margin, from `least` up, whose labels are right at least as often as `accuracy`. Or infinity.

    A weak model must not pass on a lucky handful of its surest subjects. So this goes by Wilson's lower bound at 90%,
    and the margin must leave a third of the subjects their labels.
    """
    lead, right = leads(held_out), held_out.argmax(axis=1) == labels
    for margin in (least, *np.sort(lead[~right & (lead > least)]).tolist()):
        if (count := np.count_nonzero(lead > margin)) >= max(1, _LEAST_LABELLED * len(labels)):
            share, z2 = right[lead > margin].mean(), _SURE**2 / count
            if (share + z2 / 2 - math.sqrt(z2 * share * (1 - share) + z2**2 / 4)) / (1 + z2) >= accuracy:
                return margin
    return math.inf if accuracy else least
