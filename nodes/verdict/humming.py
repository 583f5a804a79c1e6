"""Whether mains hum has reached a session's score."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from nodes.messages import Humming, Note, Rejected
from nodes.text import some

_LIMIT = 0.15  # of the power at the worst site, as a mean over the windows in the score


class HumTally(Struct):
    coming: Humming | None = None  # of the window on its way
    total: Humming | None = None

    def notice(self, note: Note) -> None:
        if isinstance(note, Humming | Rejected):
            self.coming = note if isinstance(note, Humming) else None

    def passed(self) -> None:
        """A window has entered the score."""
        if (new := self.coming) and (old := self.total):
            self.total = Humming(old.start, new.end, old.shares + new.shares, old.power + new.power)
        self.total = self.total or new
        self.coming = None

    def objection(self, windows: int, sites: Sequence[str]) -> str | None:
        if not self.total or self.total.shares.max() <= _LIMIT * windows:
            return None
        # An average reference spreads one electrode's hum over all, so the power tells where it comes from.
        power = self.total.power
        names = [sites[k] for k in np.argsort(-power, kind="stable") if power[k] > power.max() / 10]
        return (
            f"Mains hum on {some(names, 6)} reaches what this model scores, and could change the label. "
            "Mend the contact and the ground, then reset the session; or train a model with 'resample.highest = 44'."
        )
