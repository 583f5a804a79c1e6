"""Puts a sender's timestamps on this host's LSL clock."""

import math
import time

from nodes.lsl.connection import Connection, Lost
from nodes.lsl.library import lsl

PLAUSIBLE = 300.0  # seconds from the present, within which a timestamp is taken to be on a given clock
_JUMP = 30.0  # seconds between timestamps, after which the sender's clock may have been set anew
_REFRESH = 5.0  # seconds
_DRIFT = 1e-4  # more than that of any crystal


def clock_origin() -> float:
    """The Unix time at which this host's LSL clock began. liblsl reads the same counter as `perf_counter`."""
    return time.time() - time.perf_counter()


class SenderClock:
    """Senders should stamp by their host's LSL clock. Some use Unix time, and some a clock of their own."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.known = True  # if not, the shift comes from when samples arrive
        self._shift, self._stamp, self._at = 0.0, math.inf, 0.0
        self._answers = True

    def shift(self, stamp: float) -> float:
        """What to add to `stamp`, which has just come. Asking another host for the first time takes a while."""
        if not math.isfinite(stamp):
            return self._shift
        now = lsl().local_clock()
        # What waited while we were frozen is old by any amount, and still on the clock that we know.
        explained = self.known and self._stamp < stamp < now - self._shift + PLAUSIBLE
        if (jumped := abs(stamp - self._stamp) > _JUMP) and not explained:
            self._shift, self.known = self._find(stamp, now) or (now - stamp, False)
            self._at = now
        elif jumped or now - self._at > _REFRESH:
            if self.known:
                self._shift = min(self._shifts(), key=lambda shift: abs(shift - self._shift))
            else:  # the first timestamp may only have been old
                drift = math.copysign(_DRIFT * (now - self._at), now - stamp - self._shift)
                self._shift, self.known = self._find(stamp, now) or (self._shift + drift, False)
            self._at = now
        self._stamp = stamp
        return self._shift

    def _find(self, stamp: float, now: float) -> tuple[float, bool] | None:
        for ask in (False, True):  # another host may bear our name
            for shift in self._shifts(ask):
                if abs(stamp + shift - now) < PLAUSIBLE:
                    return shift, True
        return None

    def _shifts(self, ask: bool = False) -> list[float]:
        """For the sender's LSL clock, if it answers, and for Unix time."""
        unix, guess = lsl().local_clock() - time.time(), self._shift if self.known else 0.0
        try:
            return [self.connection.clock_offset(ask) if self._answers else guess, unix]
        except Lost:
            self._answers = False
            return [guess, unix]
