"""How far a score must lead for a label: in the training lab, at a calibrated site, and at an unknown one."""

import math

import numpy as np

from nodes.messages import Array
from nodes.node import Fitted
from nodes.verdict import confidence

_CALIBRATE = "Calibrate it on a dozen local people with 'streamer calibrate'."


class Decision:
    """`error_rate` and `least_accuracy` are the verdict's settings."""

    def __init__(self, fitted: Fitted, error_rate: float, least_accuracy: float) -> None:
        arrays, site = fitted.arrays, fitted.values.get("site")
        self.classes, self.error_rate, self.sharpness = fitted.classes, error_rate, fitted.values["sharpness"]
        self.margin = confidence.margin(arrays["shortfalls"], self.sharpness, error_rate)
        self.never = self._why_unsure(len(arrays["shortfalls"])) if math.isinf(self.margin) else None
        self.shift = arrays.get("site_shift", np.zeros(len(self.classes)))
        self.abroad = 0.0  # what an unknown site adds to the margin
        if "held_out" in arrays:  # format 1 did not keep them
            held_out, labels = confidence.scored(arrays["held_out"], arrays["labels"])
            self._hold_to(least_accuracy, held_out, labels, "its own held-out subjects")
            # Between the public labs, healthy people's scores lie up to 1.5 standard deviations apart.
            self.abroad = math.inf if fitted.values.get("confounded") else 1.5 * confidence.scatter(held_out, labels)
        if site:
            self.margin = math.hypot(self.margin, site["error"])
            if site["tested"]:
                local = arrays["site_held_out"], arrays["site_labels"]
                if not confidence.beats_chance(*local):
                    self.never = "The model did no better than chance on this site's people, so it gives no label here."
                self._hold_to(least_accuracy, *local, "this site's people")
        if fitted.values.get("site_outdated"):
            self.never = "The model has learnt since it was calibrated to this site. Run 'streamer calibrate' again."

    def doubt(self, scores: Array, abroad: bool) -> str | None:
        """Why `scores`, shifted already, give no label. `abroad` is true where no calibration covers the set-up."""
        if self.never:
            return self.never
        plausible = [self.classes[k] for k in np.argsort(-scores) if scores.max() - scores[k] <= self.margin]
        if len(plausible) > 1:
            return (
                f"At an error rate of {100 * self.error_rate:g}%, the model cannot tell between "
                f"{', '.join(plausible[:-1])} and {plausible[-1]}. A longer recording may settle it."
            )
        if abroad and confidence.leads(scores) <= self.margin + self.abroad:
            if math.isinf(self.abroad):
                return f"The model may have learnt its cohort's set-up, and this is another one. {_CALIBRATE}"
            return f"Another set-up can move the score by more than it leads here. {_CALIBRATE}"
        return None

    def _hold_to(self, accuracy: float, held_out: Array, labels: Array, whom: str) -> None:
        self.margin = confidence.accurate_margin(held_out, labels, self.margin, accuracy)
        if math.isinf(self.margin) and not self.never:
            self.never = (
                f"The model cannot tell: even its surest labels for {whom} were not shown to be right "
                f"{100 * accuracy:g}% of the time. Try another method or more subjects."
            )

    def _why_unsure(self, known: int) -> str:
        if (known + 1) * self.error_rate < 1 - 1e-9:
            return (
                f"The model's {known} training subjects are too few to promise an error rate of "
                f"{100 * self.error_rate:g}%. Train on {np.ceil(1 / self.error_rate - 1 - 1e-9):.0f} or more, or raise "
                "verdict.error_rate."
            )
        return "The model did no better than chance on its own held-out subjects. Try another method or more subjects."
