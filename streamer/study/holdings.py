"""What a model knows of the people in it: their classes, and their recordings."""

from typing import Any

import numpy as np

from nodes.errors import BadInput, suggest
from nodes.messages import Array
from nodes.verdict.fitting import stored_summaries
from streamer.model import Model
from streamer.study.subjects import Subject
from streamer.study.training import verdict_of


def spelled(label: str, classes: tuple[str, ...]) -> str:
    """The model's own spelling of `label`."""
    alike = [name for name in classes if name.casefold() == label.strip().casefold()]
    if label in classes or len(alike) == 1:
        return label if label in classes else alike[0]
    raise BadInput(f"The model has no class '{label}'. {suggest(label, classes)} A new class needs 'streamer train'.")


def holder(model: Model, subject: Subject, summary: Array) -> dict[str, Any] | None:
    """The history's entry for the training subject who has one of this subject's recordings."""
    summary, summaries = np.nan_to_num(summary), stored_summaries(model.fitted[verdict_of(model.graph).name])
    for entry, other in zip(model.history["subjects"], map(np.nan_to_num, summaries), strict=True):
        # A copy in another format has other bytes, but the same spectra but for rounding.
        copy = summary.shape == other.shape and np.linalg.norm(summary - other) < 1e-3 * np.linalg.norm(summary)
        if copy or any(take.digest in entry["recordings"] for take in subject.takes):
            return entry
    return None
