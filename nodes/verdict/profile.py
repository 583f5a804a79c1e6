"""A recording's profile: the mean of its clean stretches. Training and live scoring gather it alike."""

import numpy as np
from msgspec import Struct

from nodes.messages import Array, Gap, Note, Rejected
from nodes.verdict.fingerprint import Stretch

_WAITING = 64  # stretches; more than the longest window holds


class Sieve(Struct):
    """Holds stretches back until the gate has passed the window that they lie in."""

    waiting: list[Stretch] = []
    spoilt_until: float = 0.0

    def notice(self, note: Note) -> None:
        if isinstance(note, Stretch) and note.start > self.spoilt_until - 0.05:
            self.waiting = [*self.waiting[1 - _WAITING :], note]
        elif isinstance(note, Rejected | Gap):
            self.waiting, self.spoilt_until = [], note.end

    def release(self) -> list[Array]:
        """A window has passed. Each row is a stretch's power in dB, band by band, and then its links."""
        passed, self.waiting = self.waiting, []
        return [np.concatenate((10 * np.log10(s.power.ravel().astype(float) + 1e-30), s.links)) for s in passed]
