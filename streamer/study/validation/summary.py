"""An evaluation as plain JSON."""

from typing import Any

from streamer.study.validation.evaluation import Evaluation, Result
from streamer.study.validation.metrics import Estimate, difference, positive_class


def summary(evaluation: Evaluation) -> dict[str, Any]:
    positive = positive_class(evaluation.classes)
    return {
        "design": evaluation.design.describe(),
        "seed": evaluation.design.seed,
        "classes": evaluation.classes,
        "positive": None if positive is None else evaluation.classes[positive],
        "results": [_result(result) for result in evaluation.results],
        "warnings": evaluation.warnings,
    }


def _flat(figures: dict[str, Estimate], *only: str) -> dict[str, Any]:
    figures = {name: figures[name] for name in only or figures}
    intervals = {name: [found.low, found.high] for name, found in figures.items()}
    return {**{name: found.value for name, found in figures.items()}, "intervals": intervals}


def _result(result: Result) -> dict[str, Any]:
    if not (trial := result.trial):
        return {"config": result.config, "subjects": 0, "accuracy": None, "auc": None, "skipped": result.skipped}
    facts = {
        "config": result.config,
        "subjects": len(trial.labels),
        **_flat(trial.figures | trial.abstention()),
        "statuses": trial.statuses(),
        "confusion": trial.confusion().tolist(),
        "by_class": {name: _flat(figures) for name, figures in trial.by_class().items()},
        "by_seconds": [{"seconds": seconds, **_flat(trial.at(seconds))} for seconds in trial.moments()],
        "decision_seconds": trial.decision_seconds(),
    }
    if result.sites:
        facts["sites"] = [
            {
                "site": site,
                "subjects": len(own.labels),
                **_flat(own.figures | own.abstention()),
                "statuses": own.statuses(),
            }
            for site, own in result.sites.items()
        ]
    if test := result.permutations:
        facts["permutations"] = {
            "count": len(test.shuffled),
            "p": test.p,
            "accuracy": test.accuracy,
            "balanced_accuracy": float(test.shuffled.mean()),
        }
    if result.noise:
        facts["noise"] = [{"snr_db": snr, **_flat(own.figures, "accuracy", "auc")} for snr, own in result.noise.items()]
    if result.comparisons:
        facts["comparisons"] = [
            {"name": name, **_flat(own.figures | {"gain": difference(own.hits, trial.hits)}, "accuracy", "auc", "gain")}
            for name, own in result.comparisons.items()
        ]
    return facts
