"""Decides, a second at a time, which electrodes to go without."""

import numpy as np
from msgspec import Struct

from nodes.messages import Array
from nodes.signal.faults import judge, own_noise
from nodes.signal.states import GOOD, MISSING, NOISY, RAILED

# In units of `own_noise`. Clean real recordings pass 4 in 2% of seconds, mostly through muscle, and 8 in 0.2%.
_GROSS, _LOUD, _QUIET = 8.0, 5.0, 3.5
_TRUSTED = 2  # good seconds in a row, before a lost electrode is taken back
_FEWEST = 5  # electrodes, to tell which of them is the noisy one


class Dropouts(Struct):
    codes: Array  # for each electrode: why it is lost, or GOOD
    owed: Array  # the good seconds that it must still show
    loud: Array  # whether it was loud in the last second

    @classmethod
    def none(cls, electrodes: int) -> "Dropouts":
        return cls(np.full(electrodes, GOOD), np.zeros(electrodes, int), np.zeros(electrodes, bool))

    def follow(self, x: Array, rate: float, is_reference: Array) -> None:
        """`x` is (samples, electrodes): a second, or less before a gap."""
        if len(x) < max(8, rate // 2):  # too short to judge
            self.codes = np.where(np.abs(x).max(axis=0) < 1e30, self.codes, MISSING)
            return
        found = judge(x, rate, np.ones(x.shape[1], bool), is_reference).codes
        live, noise = found < RAILED, np.zeros(x.shape[1])
        if np.count_nonzero(live) >= _FEWEST:
            noise[live] = own_noise(x if live.all() else x[:, live], rate, _QUIET)
        noisy = noise > np.where(self.codes != GOOD, _QUIET, np.where(self.loud, _LOUD, _GROSS))
        bad = noisy | ~live
        self.owed, self.loud = np.where(bad, _TRUSTED, np.maximum(self.owed - 1, 0)), noise > _LOUD
        self.codes = np.where(bad, np.where(live, NOISY, found), np.where(self.owed > 0, self.codes, GOOD))
