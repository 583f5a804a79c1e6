"""How figures are written, alike in the terminal and on the page."""

import math

from streamer.study.validation.metrics import Estimate, positive_class

NAMES = {
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "f1": "F1",
    "mcc": "MCC",
    "auc": "AUC",
    "labelled": "Given a label",
    "labelled_accuracy": "Accuracy among those",
}
BY_SITE = ("accuracy", "auc", "labelled", "labelled_accuracy")
DISCLAIMER = "eeg-streamer is a research tool and no medical device."
_DECIMAL = ("f1", "mcc", "auc")


def value(name: str, found: Estimate) -> str:
    if math.isnan(found.value):
        return "n/a"
    if name == "gain":
        return f"{round(100 * found.value, 1) + 0:+.1f}"
    return f"{found.value:.2f}" if name in _DECIMAL else f"{found.value:.1%}"


def interval(name: str, found: Estimate) -> str:
    if math.isnan(found.value):
        return ""
    if name in _DECIMAL:
        return f"{found.low:.2f} to {found.high:.2f}"
    sign = "+" * (name == "gain")
    return f"{round(100 * found.low):{sign}} to {round(100 * found.high):{sign}}"


def both(name: str, found: Estimate) -> str:
    return f"{value(name, found)} ({interval(name, found)})".removesuffix(" ()")


def about(classes: tuple[str, ...]) -> str:
    if (positive := positive_class(classes)) is None:
        return "Sensitivity, specificity, F1 and AUC are means over the classes, each against the rest."
    return f"Sensitivity, specificity and F1 take '{classes[positive]}' as positive."
