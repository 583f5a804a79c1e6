"""The report's charts as plain geometry. The template draws them, so every piece of text is escaped there."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from nodes.messages import Array
from streamer.study.validation import metrics
from streamer.study.validation.trial import Trial, decided_at

LEFT, RIGHT, TOP, BOTTOM = 52, 346, 10, 230  # the plot's edges, in a picture of 360 by 276
_PERCENT = [(k / 4, f"{25 * k}%") for k in range(5)]
_BINS = 5


@dataclass
class Chart:
    title: str
    caption: str
    x_title: str
    y_title: str
    x_ticks: list[tuple[float, str]]  # the last tick ends the axis, which starts at 0
    y_ticks: list[tuple[float, str]] = field(default_factory=lambda: _PERCENT)
    shapes: list[tuple[str, int, str]] = field(default_factory=list)  # style, colour, SVG path
    legend: list[tuple[int, str]] = field(default_factory=list)

    def x(self, value: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * value / self.x_ticks[-1][0], 1)

    def y(self, value: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * value / self.y_ticks[-1][0], 1)

    def draw(self, style: str, xs: Iterable[float], ys: Iterable[float], colour: int = 0, name: str = "") -> None:
        points = dict.fromkeys(f"{self.x(x):g} {self.y(y):g}" for x, y in zip(xs, ys, strict=True))
        path = "".join(f"M{point}h0" for point in points) if style == "dots" else "M" + "L".join(points)
        if points:
            self.shapes.append((style, colour, path))
        if name:
            self.legend.append((colour, name))


def charts(trial: Trial) -> list[Chart]:
    return [roc(trial), calibration(trial), by_seconds(trial), time_to_decision(trial)]


def _ticks(top: float) -> list[tuple[float, str]]:
    top = max(top, 5)
    steps = (base * 10.0 ** math.floor(math.log10(top / 6)) for base in (1, 2, 5, 10))
    step = max(1, next(step for step in steps if 6 * step >= top))
    return [(k * step, f"{k * step:g}") for k in range(math.ceil(top / step - 1e-9) + 1)]


def roc(trial: Trial) -> Chart:
    from sklearn.metrics import roc_curve

    chart = Chart("ROC", "Held-out scores of all repeats.", "1 − specificity", "Sensitivity", _PERCENT)
    chart.draw("guide", (0, 1), (0, 1))
    positive = metrics.positive_class(trial.classes)
    for colour, label in enumerate(range(len(trial.classes)) if positive is None else [positive]):
        own, margins = trial.labels == label, metrics.margins(trial.scores, label)
        if own.any() and not own.all():
            false, true, _ = roc_curve(np.tile(own, len(margins)), margins.ravel())
            name = f"{trial.classes[label]}, AUC {metrics.auc(margins, own).value:.2f}"
            chart.draw("line", false, true, colour, name)
    return chart


def reliability(trial: Trial) -> list[tuple[float, metrics.Estimate]]:
    """For each range of probability: the mean that was stated, and how often it came true."""
    positive = metrics.positive_class(trial.classes)
    stated = trial.probabilities
    true = np.broadcast_to(np.eye(len(trial.classes), dtype=bool)[trial.labels], stated.shape)
    if positive is not None:
        stated, true = stated[..., positive], true[..., positive]
    bins = np.minimum(np.floor(stated * _BINS), _BINS - 1)
    return [(float(stated[own].mean()), metrics.share(true, own)) for k in range(_BINS) if (own := bins == k).any()]


def calibration(trial: Trial) -> Chart:
    positive = metrics.positive_class(trial.classes)
    about = "a class" if positive is None else f"'{trial.classes[positive]}'"
    caption = f"How often a stated probability of {about} came true. Honest probabilities lie on the diagonal."
    chart = Chart("Calibration", caption, "Stated probability", "Came true", _PERCENT)
    chart.draw("guide", (0, 1), (0, 1))
    points = reliability(trial)
    for stated, found in points:
        chart.draw("whisker", (stated, stated), (found.low, found.high))
    for style in ("line", "dots"):
        chart.draw(style, (stated for stated, _ in points), (found.value for _, found in points))
    return chart


def by_seconds(trial: Trial) -> Chart:
    times = trial.moments()
    caption = "Had each recording been stopped early. Where the curves flatten, a longer recording adds little."
    chart = Chart("How long to record", caption, "Seconds of signal", "Subjects", _ticks(times[-1]))
    figures = [trial.at(seconds) for seconds in times]
    value, low, high = zip(*(found["accuracy"] for found in figures), strict=True)
    chart.draw("band", [*times, *times[::-1]], [*low, *high[::-1]])
    chart.draw("line", times, [found["labelled"].value for found in figures], 1, "given a label")
    chart.draw("line", times, value, 0, "accuracy")
    chart.draw("dots", times, value)
    return chart


def time_to_decision(trial: Trial) -> Chart:
    median, end = trial.decision_seconds(), trial.moments()[-1]
    caption = "When the final label first came, with no other label after it."
    caption += " No subject got a label." if median is None else f" The median is {median:.0f} s."
    chart = Chart("Time to decision", caption, "Seconds of signal", "Subjects decided", _ticks(end))
    times = sorted(seconds for outcome in trial.outcomes if (seconds := decided_at(outcome)) is not None)
    shares = np.arange(len(times) + 1) / len(trial.outcomes)
    chart.draw("line", [0, *np.repeat(times, 2), end], np.repeat(shares, 2))
    return chart


def shuffles(values: Array, observed: float) -> Chart:
    counts, edges = np.histogram(values, np.linspace(0, 1, 26))
    caption = "The whole validation again, with the labels shuffled. Each run is one repeat of the folds."
    chart = Chart("Permutation test", caption, "Balanced accuracy", "Shuffles", _PERCENT, _ticks(counts.max()))
    chart.draw("bars", np.repeat(edges, 2), [0, *np.repeat(counts, 2), 0], 0, "shuffled labels")
    chart.draw("line", (observed, observed), (0, chart.y_ticks[-1][0]), 1, "true labels")
    return chart
