"""What a model was trained on, for whoever reads its results."""

from collections import Counter
from typing import Any

from streamer.model import Model


def provenance(model: Model) -> dict[str, Any]:
    """Plain JSON. What a model does not store is null."""
    history = model.history
    labels = Counter(subject["label"] for subject in history.get("subjects", ()))
    drift = history.get("track_record", {}).get("drift")
    return {
        "cohort": history.get("cohort"),
        "trained": history.get("trained"),
        "subjects": {name: labels[name] for name in model.classes} if labels else None,
        "learned": len(history.get("tests", ())),  # of those subjects, the ones that `learn` added
        "channels": list(model.channels),
        "rate": model.rate,
        "inner_folds": history.get("inner_folds"),
        "calibration": history.get("calibration"),
        "warnings": [*history.get("warnings", ()), *([drift] if drift else ())],
    }
