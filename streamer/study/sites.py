"""Keeps a model from learning the site, where a cohort comes from several."""

from collections.abc import Sequence

import numpy as np

from nodes.errors import BadInput
from nodes.messages import Array
from nodes.text import some

_LEEWAY = 1.25  # the odds between two classes may differ by this much from those of the whole cohort


def matched(labels: Array, sites: Sequence[str | None], seed: int) -> Array:
    """Positions of subjects among whom the site says next to nothing of the label.

    Weights would keep everyone, but a machine that separates its training subjects ignores weights.
    """
    names, places = np.unique([site or "" for site in sites], return_inverse=True)
    if len(names) < 2:
        return np.arange(len(labels))
    counts = np.zeros((len(names), labels.max() + 1), int)
    np.add.at(counts, (places, labels), 1)
    counts[~counts.all(axis=1)] = 0
    if counts.sum(axis=0).min() < 2:
        raise BadInput(
            f"Too few of the sites ({some(names)}) hold every class, so a model could only learn the site. "
            "Add the missing classes to each site, or train on one site and 'streamer calibrate' at the others."
        )
    shares = counts.sum(axis=0) / counts.sum()
    allowed = np.minimum(counts, np.round(_LEEWAY * shares * (counts / shares).min(axis=1, keepdims=True))).astype(int)
    allowed = np.maximum(allowed, counts > 0)
    order = np.random.default_rng(seed).permutation(len(labels))
    kept = [
        order[(places[order] == site) & (labels[order] == label)][:n] for (site, label), n in np.ndenumerate(allowed)
    ]
    return np.sort(np.concatenate(kept))
