"""One device's samples over a whole session, through stalls and restarts."""

import logging
import threading
import time
from collections.abc import Iterator

import numpy as np

from nodes.channels.profiles import Profile, load_profile
from nodes.hints import Hints
from nodes.lsl.choosing import first_connection
from nodes.lsl.clocks import SenderClock
from nodes.lsl.connection import Connection, Lost
from nodes.lsl.description import Description, describe
from nodes.lsl.roster import Claim, Roster
from nodes.lsl.succession import Successor
from nodes.messages import Array, Gap, Samples, Stall
from nodes.timing import GapFinder

log = logging.getLogger(__name__)
STALL = 1.6  # seconds of silence; some amplifiers send only once a second
_EARLY = 0.04  # seconds before samples are due, at which we begin to wait for them
_LAPSE = 1.0  # seconds by which a pull is late, after which what comes may be old


def attach(name: str, hints: Hints, stop: threading.Event, claim: Claim | None = None) -> "Receiver | None":
    """Waits for the stream, or if `claim` has had one, for that very device. None if stopped."""
    load_profile(hints.device or "generic")  # a wrong name is refused before any waiting
    claim = claim or Roster().enter(name, name)
    if claim.identity is None:
        first = first_connection(claim, hints, stop)
        return Receiver(first, claim, hints, stop) if first else None
    successor, said = Successor(claim, stop), False
    while not ((connection := successor.look(connected=False)) and claim.roster.take(claim, connection)):
        if stop.is_set():
            return None
        if not said:
            log.info("Waiting for the device of '%s' to come back.", claim.subject)
            said = True
    return Receiver(connection, claim, hints, stop)


class Receiver:
    def __init__(self, connection: Connection, claim: Claim, hints: Hints, stop: threading.Event) -> None:
        self.claim, self.name, self._hints, self._stop = claim, connection.stream.name, hints, stop
        self._profile: Profile | None = None
        description = self._use(connection)
        self.signal = description.signal
        self.metadata: str = connection.info.as_xml()
        self.gather = 1  # samples to let come before the next message
        self._finder = GapFinder(self.signal.rate)
        self._began = self._pulled = time.time()
        self._count, self._fresh_from = 0, 0.0
        log.info("Receiving %s with the profile '%s'.", connection.stream, description.device)

    def _use(self, connection: Connection) -> Description:
        """A restarted device may state another scale, where only a user's profile looks for one."""
        description = describe(connection.stream, connection.info, self._hints, self._profile)
        self._profile = description.profile  # its file may be gone or changed by then
        self._connection: Connection | None = connection
        self.clock = SenderClock(connection)
        scales = np.array([channel.scale or 1.0 for channel in description.signal.channels])
        self._scales = None if (scales == 1).all() and connection.data.dtype.kind == "f" else scales
        return description

    def messages(self) -> Iterator[Samples | Gap | Stall]:
        """Until `stop` is set, and then what has arrived by then. Times count from the first sample."""
        finder, claim = self._finder, self.claim
        arrived, stamp = time.monotonic(), None  # of the latest sample
        successor, stalled, rejoined, last = None, "", False, False
        while not last:
            last = self._stop.is_set()
            if chunks := self._pull():
                now = time.monotonic()
                if stamp is not None and (rejoined or (len(chunks) > 1 and self._overflowed(chunks))):
                    yield from self._break(float(chunks[0][1][0] - stamp), now - arrived, rejoined)
                for data, stamps in chunks:
                    yield from finder.push(data if self._scales is None else data * self._scales, stamps)
                arrived, stamp, successor, stalled, rejoined = now, stamps[-1], None, "", False
                claim.question = claim.confirmed = None
            elif not last and (time.monotonic() - arrived > STALL or not self._connection):
                if not stalled or (claim.question and stalled != claim.question.text):
                    stalled = self._why_stalled()
                    yield from finder.flush()
                    yield Stall(finder.clock.t, stalled)
                successor = successor or Successor(claim, self._stop)
                if self._reconnect(successor):
                    successor, rejoined = None, True
        yield from finder.flush()

    def _pull(self) -> list[tuple[Array, Array]]:
        least, self.gather = self.gather, 1
        due = self._pulled + (pause := least / self.signal.rate - _EARLY if least > 1 else 0.0)
        if least > 1:  # waiting inside liblsl would wake us for each of the sender's chunks
            time.sleep(max(0.0, min(pause, due - time.time())))
        try:
            chunks = self._connection.pull(least) if self._connection else []
        except Lost:
            if self._connection:  # its last samples are out of reach, but liblsl still counts them
                self._note_heard(self._connection.inlet.samples_available() - 1, due)  # less its mark for the end
            self.close()
            return []
        self._note_heard(sum(len(stamps) for _, stamps in chunks), due)
        return chunks

    def _note_heard(self, count: int, due: float) -> None:
        """Samples that waited while we slept or hung show only that the device went on for as long as they last."""
        now, heard = time.time(), self.claim.heard
        if now - due > _LAPSE:
            self._fresh_from = now + _LAPSE
        self._pulled = now
        if count > 0 and heard and now < self._fresh_from:
            pace = max(self.signal.rate, self._count / max(1.0, heard - self._began))  # a player may run fast
            self.claim.heard = min(now, heard + count / pace)
        elif count > 0:
            self.claim.heard = now
        self._count += count

    def _overflowed(self, chunks: list[tuple[Array, Array]]) -> bool:
        """liblsl drops its oldest samples without a word, and a sender's timestamps may not show it."""
        return bool(self._connection and sum(len(stamps) for _, stamps in chunks) >= self._connection.capacity)

    def _break(self, by_stamps: float, by_arrival: float, rejoined: bool) -> list[Samples | Gap]:
        """The sender's clock gives the finer length, but a restart may have set it anew."""
        plausible = 0 < by_stamps < (by_arrival + 5 if rejoined else 86400)
        seconds = max(0.0, (by_stamps if plausible else by_arrival) - 1 / self.signal.rate)
        return self._finder.interrupt(seconds, "the stream was away" if rejoined else "liblsl's buffer overflowed")

    def _why_stalled(self) -> str:
        if question := self.claim.question:
            return question.text
        what = "sends no samples" if self._connection else "has gone"
        return f"The stream '{self.name}' {what}. Check the amplifier and its program."

    def _reconnect(self, successor: Successor) -> bool:
        connection = successor.look(connected=self._connection is not None)
        if not connection or (self._connection and self._connection.has_samples()):  # ours woke up meanwhile
            return False
        if not self.claim.roster.take(self.claim, connection):
            return False
        self._use(connection)
        log.info("The stream %s of '%s' is back.", connection.stream, self.claim.subject)
        return True

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None
