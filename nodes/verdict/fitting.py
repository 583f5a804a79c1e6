"""What training gives the verdict."""

from collections.abc import Sequence

import numpy as np

from nodes.messages import Array, Note, Signal
from nodes.node import Fitted
from nodes.scorer import Features
from nodes.signal.sites import averaged
from nodes.verdict.confidence import beats_chance, fit_sharpness, scored, shortfalls
from nodes.verdict.profile import OPENING, Profile, Sieve, merge, pack


def summarise(features: Features, signal: Signal) -> Array:
    """One subject's profile, whole and short. It uses no label and no other subject. Zero if there is no stretch."""
    stretches: list[Profile] = []
    for recording in features:
        sieve = Sieve()
        for message in recording:
            if isinstance(message, Note):
                sieve.notice(message)
            else:
                stretches += sieve.release()
    if not stretches:
        return np.zeros(1, np.float32)
    return pack(merge(stretches, averaged(signal)), merge(stretches[:OPENING], averaged(signal)))


def fit_verdict(summaries: Sequence[Array], labels: Array, classes: Sequence[str], held_out: Array) -> Fitted:
    """`labels` are indices into `classes`, and `held_out` is `Fit.held_out`."""
    labels, held_out = np.asarray(labels, np.int64), np.asarray(held_out, float)
    known = scored(held_out, labels)
    arrays = {"summaries": stacked(summaries), "shortfalls": shortfalls(*known), "held_out": held_out, "labels": labels}
    return Fitted(tuple(classes), arrays, {"sharpness": fit_sharpness(*known) if beats_chance(*known) else 0.0})


def stacked(summaries: Sequence[Array]) -> Array:
    width = max(map(len, summaries))
    return np.array([np.pad(summary, (0, width - len(summary))) for summary in summaries])


def stored_summaries(fitted: Fitted) -> list[Array]:
    """What `fit_verdict` was given, in order."""
    return list(fitted.arrays["summaries"])
