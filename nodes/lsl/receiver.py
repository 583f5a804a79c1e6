"""One device's samples over a whole session, through stalls and restarts."""

import logging
import threading
import time
from collections.abc import Iterator

import numpy as np

from nodes.channels.profiles import load_profile
from nodes.hints import Hints
from nodes.lsl.choosing import Successor, first_connection
from nodes.lsl.connection import Connection, Lost
from nodes.lsl.description import describe
from nodes.messages import Array, Gap, Samples, Stall
from nodes.timing import GapFinder

log = logging.getLogger(__name__)
STALL = 1.6  # seconds of silence; some amplifiers send only once a second


def attach(name: str, hints: Hints, stop: threading.Event, identity: dict[str, str] | None = None) -> "Receiver | None":
    """Waits for the stream, or with `identity` for the very device that an earlier receiver had. None if stopped."""
    load_profile(hints.device or "generic")  # a wrong name is refused before any waiting
    if identity is None:
        first = first_connection(name, hints, stop)
        return Receiver(*first, hints, stop) if first else None
    successor, said = Successor(identity, stop), False
    while not (connection := successor.look(float(identity["heard"]), connected=False)):
        if stop.is_set():
            return None
        if not said:
            log.info("Waiting for the device that sent '%s' to come back.", name)
            said = True
    return Receiver(connection, identity, hints, stop)


class Receiver:
    def __init__(self, connection: Connection, identity: dict[str, str], hints: Hints, stop: threading.Event) -> None:
        description = describe(connection.stream, connection.info, hints)
        self.signal = description.signal
        self.metadata: str = connection.info.as_xml()
        self.identity = {**identity, "uid": connection.stream.uid}
        self._connection: Connection | None = connection
        self._stop = stop
        self._successor = Successor(self.identity, stop, description.profile.stale_twin)
        self._finder = GapFinder(self.signal.rate)
        scales = np.array([channel.scale or 1.0 for channel in self.signal.channels])
        self._scales = None if (scales == 1).all() and connection.data.dtype.kind == "f" else scales
        log.info("Receiving %s with the profile '%s'.", connection.stream, description.device)

    def messages(self) -> Iterator[Samples | Gap | Stall]:
        """Until `stop` is set. Times count from the first sample."""
        finder, stop = self._finder, self._stop
        arrived, stamp = time.monotonic(), None  # of the latest sample
        stalled = rejoined = False
        while not stop.is_set():
            if chunks := self._pull():
                now = time.monotonic()
                if stamp is not None and (rejoined or (len(chunks) > 1 and self._overflowed(chunks))):
                    yield from self._break(float(chunks[0][1][0] - stamp), now - arrived, rejoined)
                for data, stamps in chunks:
                    yield from finder.push(data if self._scales is None else data * self._scales, stamps)
                arrived, stamp, stalled, rejoined = now, stamps[-1], False, False
                continue
            silence = time.monotonic() - arrived
            if not stalled and (silence > STALL or not self._connection):
                stalled = True
                yield from finder.flush()
                yield Stall(finder.clock.t, self._why_stalled())
            elif stalled and self._reconnect(None if stamp is None else time.time() - silence):
                rejoined = True
        yield from finder.flush()

    def _pull(self) -> list[tuple[Array, Array]]:
        try:
            return self._connection.pull() if self._connection else []
        except Lost:
            self.close()
            return []

    def _overflowed(self, chunks: list[tuple[Array, Array]]) -> bool:
        """liblsl drops its oldest samples without a word, and a sender's timestamps may not show it."""
        return bool(self._connection and sum(len(stamps) for _, stamps in chunks) >= self._connection.capacity)

    def _break(self, by_stamps: float, by_arrival: float, rejoined: bool) -> list[Samples | Gap]:
        """The sender's clock gives the finer length, but a restart may have set it anew."""
        plausible = 0 < by_stamps < (by_arrival + 5 if rejoined else 86400)
        seconds = max(0.0, (by_stamps if plausible else by_arrival) - 1 / self.signal.rate)
        return self._finder.interrupt(seconds, "the stream was away" if rejoined else "liblsl's buffer overflowed")

    def _why_stalled(self) -> str:
        what = "sends no samples" if self._connection else "has gone"
        return f"The stream '{self.identity['name']}' {what}. Check the amplifier and its program."

    def _reconnect(self, heard: float | None) -> bool:
        if not (connection := self._successor.look(heard, connected=self._connection is not None)):
            return False
        if self._connection and self._connection.has_samples():
            return False  # ours woke up meanwhile
        self._connection = connection
        self.identity["uid"] = connection.stream.uid
        log.info("The stream %s is back.", connection.stream)
        return True

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None
