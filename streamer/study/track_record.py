"""How a model has done on each learned subject just before learning them, and whether it is getting worse.

river's objects could only be stored by pickle, so the model keeps the tests, and they are fed through again.
"""

from collections.abc import Sequence
from typing import Any

from streamer.study.validation.metrics import positive_class

_RECENT = 10  # subjects for which a drift warning stands
_USUALLY_STRANGE = 0.05
_LEAST_WEIGHT = 50  # subjects' worth of trust in the usual rate, or a lasting change would soon pass for usual


def track_record(tests: Sequence[dict[str, Any]], classes: Sequence[str], usual: dict[str, Any]) -> dict[str, Any]:
    """Each test has a `label`, a `status`, a forced `choice` and `probabilities`.

    `usual` has the `error_rate` of training's inner folds, and the `subjects` that it rests on.
    """
    from river import metrics

    accuracy, balanced = metrics.Accuracy(), metrics.BalancedAccuracy()
    for test in tests:
        for metric in (accuracy, balanced):
            metric.update(test["label"], test["choice"] or next(name for name in classes if name != test["label"]))
    seen = {test["label"] for test in tests}
    return {
        "subjects": len(tests),
        "accuracy": accuracy.get(),
        "balanced_accuracy": balanced.get() if seen == set(classes) else None,
        "auc": _auc([test for test in tests if test["probabilities"]], classes),
        "labelled": sum(test["status"] == "ok" for test in tests) / len(tests),
        "drift": _drift(tests, usual),
    }


def _auc(tests: Sequence[dict[str, Any]], classes: Sequence[str]) -> float | None:
    from river.metrics import RollingROCAUC  # exact; river's ROCAUC tries only ten thresholds

    if {test["label"] for test in tests} != set(classes):
        return None
    positive, areas = positive_class(classes), []
    for name in classes if positive is None else [classes[positive]]:
        area = RollingROCAUC(window_size=len(tests))
        for test in tests:
            area.update(test["label"] == name, test["probabilities"][name])
        areas.append(area.get())
    return sum(areas) / len(areas)


def _drift(tests: Sequence[dict[str, Any]], usual: dict[str, Any]) -> str | None:
    """A warning, if one of the last subjects set off a detector."""
    wrong = [test["choice"] != test["label"] for test in tests]
    strange = [test["status"] == "out_of_reference" for test in tests]
    for faults, rate, what in (
        (strange, _USUALLY_STRANGE, "were unlike its training cohort"),
        (wrong, usual["error_rate"], "got a wrong choice"),
    ):
        if any(_alarms(faults, rate, usual["subjects"])[-_RECENT:]):
            return (
                f"The model may be drifting: {sum(faults[-_RECENT:])} of the last {len(faults[-_RECENT:])} subjects "
                f"{what}, where about {rate:.0%} is usual. Check whether the amplifier, the protocol or the patients "
                "have changed, and validate again with 'streamer evaluate --test'."
            )
    return None


def _alarms(faults: Sequence[bool], usual: float, weight: int) -> list[bool]:
    from river.drift import PageHinkley

    # A clinic learns tens of subjects, not thousands: this sounds once faults have outrun their usual rate plus
    # 20 points by three subjects, as five in a row do.
    detector, alarms = PageHinkley(min_instances=1, delta=0.2, threshold=3, alpha=1, mode="up"), list[bool]()
    for fault in faults:
        if not alarms or alarms[-1]:  # it knows no usual rate at first, and forgets it after an alarm
            for _ in range(max(weight, _LEAST_WEIGHT)):
                detector.update(usual)
        detector.update(float(fault))
        alarms.append(bool(detector.drift_detected))
    return alarms
