"""Whether a recording is like the training cohort."""

import numpy as np

from nodes.messages import Array, Signal


class Reference:
    def __init__(self, summaries: Array, signal: Signal) -> None:
        self.profiles = summaries[summaries[:, 0] > 0, 1:]
        self.centre = self.profiles.mean(axis=0)
        self.spread = self.profiles.std(axis=0) + 1e-3

    def objection(self, profile: Array, count: int) -> str | None:
        if np.sqrt(np.mean(((profile - self.centre) / self.spread) ** 2)) > 4:
            return "The signal is unlike the training cohort's. Check the unit and the order of the channels."
        return None
