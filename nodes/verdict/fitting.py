"""What training gives the verdict."""

from collections.abc import Sequence

import numpy as np

from nodes.messages import Array, Note
from nodes.node import Fitted
from nodes.scorer import Features
from nodes.verdict.calibration import beats_chance, fit_sharpness, shortfalls
from nodes.verdict.profile import OPENING, Profile, Sieve, merge, pack


def summarise(features: Features) -> Array:
    """One subject's profile, whole and short. It uses no label and no other subject. Zero if there is no stretch."""
    stretches: list[Profile] = []
    for recording in features:
        sieve = Sieve()
        for message in recording:
            if isinstance(message, Note):
                sieve.notice(message)
            else:
                stretches += sieve.release()
    return pack(merge(stretches), merge(stretches[:OPENING])) if stretches else np.zeros(1, np.float32)


def fit_verdict(summaries: Sequence[Array], labels: Array, classes: Sequence[str], held_out: Array) -> Fitted:
    """`labels` are indices into `classes`, and `held_out` is `Fit.held_out`."""
    labels, held_out = np.asarray(labels, int), np.asarray(held_out, float)
    scored = np.isfinite(held_out).all(axis=1)
    width = max(map(len, summaries))
    arrays = {
        "summaries": np.array([np.pad(summary, (0, width - len(summary))) for summary in summaries]),
        "shortfalls": shortfalls(held_out[scored], labels[scored]),
    }
    known = held_out[scored], labels[scored]
    return Fitted(tuple(classes), arrays, {"sharpness": fit_sharpness(*known) if beats_chance(*known) else 0.0})


def stored_summaries(fitted: Fitted) -> list[Array]:
    """What `fit_verdict` was given, in order."""
    return list(fitted.arrays["summaries"])
