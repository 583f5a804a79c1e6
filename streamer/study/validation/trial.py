"""One method's outcomes on every tested subject, and what follows from them."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nodes.messages import Array
from streamer.study.validation import metrics
from streamer.study.validation.held_out import Outcome
from streamer.study.validation.metrics import Estimate

_SECONDS = (5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240, 300, 450, 600, 900, 1200, 1800, 3600, 7200, 14400, 28800)


@dataclass(frozen=True)
class Trial:
    outcomes: list[Outcome]  # by repeat, then subject
    everyone: Array  # each subject's label, tested or not
    classes: tuple[str, ...]

    def _grid(self, values: list[Any]) -> Array:
        """From one value an outcome to (repeats, tested subjects, ...)."""
        return np.reshape(values, (self.outcomes[-1].repeat + 1, -1, *np.shape(values[0])))

    @cached_property
    def labels(self) -> Array:
        return self._grid([self.everyone[outcome.subject] for outcome in self.outcomes])[0]

    @cached_property
    def choices(self) -> Array:
        return self._grid([outcome.choice for outcome in self.outcomes])

    @cached_property
    def scores(self) -> Array:
        nothing = np.zeros(len(self.classes))
        return self._grid([nothing if outcome.scores is None else outcome.scores for outcome in self.outcomes])

    @property
    def hits(self) -> Array:
        return self.choices == self.labels

    @cached_property
    def figures(self) -> dict[str, Estimate]:
        return metrics.figures(self.labels, self.choices, self.scores, metrics.positive_class(self.classes))

    def by_class(self) -> dict[str, dict[str, Estimate]]:
        """Each class against the rest."""
        every = {
            name: metrics.figures(self.labels, self.choices, self.scores, k) for k, name in enumerate(self.classes)
        }
        kept = ("sensitivity", "specificity", "f1", "auc")
        return {name: {key: found[key] for key in kept} for name, found in every.items()}

    def confusion(self) -> Array:
        return metrics.confusion(self.labels, self.choices, len(self.classes))

    # The rest needs the live nodes' predictions.

    @cached_property
    def probabilities(self) -> Array:
        """NaN where there was nothing to score."""
        stated = [outcome.final and outcome.final.probabilities for outcome in self.outcomes]
        return self._grid([[one[name] if one else np.nan for name in self.classes] for one in stated])

    def abstention(self) -> dict[str, Estimate]:
        labelled = self._grid([outcome.status == "ok" for outcome in self.outcomes])
        return {"labelled": metrics.share(labelled), "labelled_accuracy": metrics.share(self.hits, labelled)}

    def statuses(self) -> dict[str, float]:
        counts = Counter(outcome.status for outcome in self.outcomes)
        return {status: count / len(self.outcomes) for status, count in counts.most_common()}

    def moments(self) -> list[float]:
        """Round times within the recordings, and last the longest one's end."""
        longest = max((outcome.trace[-1, 0] for outcome in self.outcomes if len(outcome.trace)), default=0.0)
        return [*(float(seconds) for seconds in _SECONDS if seconds < 0.95 * longest), float(longest)]

    def at(self, seconds: float) -> dict[str, Estimate]:
        """The figures, had every recording been stopped then. One that ended sooner keeps its final answer."""
        rows = []
        for outcome in self.outcomes:
            so_far = outcome.trace[outcome.trace[:, 0] <= seconds + 1e-6]
            rows.append(so_far[-1, 1:] if len(so_far) else (outcome.guess, 0))
        choices, labelled = np.moveaxis(self._grid(rows), -1, 0)
        return {"accuracy": metrics.share(choices == self.labels), "labelled": metrics.share(labelled > 0)}

    def decision_seconds(self) -> float | None:
        """The median, among the subjects who got a label."""
        times = [seconds for outcome in self.outcomes if (seconds := decided_at(outcome)) is not None]
        return float(np.median(times)) if times else None


def decided_at(outcome: Outcome) -> float | None:
    """When the final label was first given, with no other label after it. None if there is no final label."""
    if outcome.status != "ok":
        return None
    labelled = outcome.trace[outcome.trace[:, 2] > 0]
    others = np.flatnonzero(labelled[:, 1] != outcome.choice)
    return float(labelled[others[-1] + 1 if len(others) else 0, 0])
