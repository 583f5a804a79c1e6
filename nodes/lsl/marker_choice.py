"""Which marker stream a session reads, at first and after a restart."""

import logging
import re
import threading
import time
from contextlib import suppress

from nodes.lsl.connection import Connection, Lost
from nodes.lsl.discovery import Found, address, named, survey
from nodes.lsl.library import lsl
from nodes.lsl.roster import OVERLAP
from nodes.text import printable

log = logging.getLogger(__name__)
_OF_EVENTS = re.compile(r"mark|trig|event|stim", re.IGNORECASE)


class MarkerChoice:
    def __init__(self, name: str, stop: threading.Event) -> None:
        self._name, self._stop = name, stop
        self._ours: Found | None = None
        self._alive = 0.0  # when that last answered; in Unix time, since the LSL clock stands still while we sleep
        self._foreign: set[str] = set()  # by uid
        self._unanswered: str | None = None  # the uid of the last outlet that could not be reached
        self._said = ""

    def look(self) -> Found | None:
        """One try. It says why there is none."""
        streams = survey(self._stop)
        fitting = list(filter(self._may_be_ours, _likeliest(named(streams, self._name))))
        fitting = [s for s in fitting if self._ours and s.source_id == self._ours.source_id] or fitting
        if len(fitting) > 1:  # as there may be for a moment when their program restarts
            choices = ", ".join(f'"{printable(address(stream, streams))}"' for stream in fitting)
            self._say(
                logging.WARNING,
                f"{len(fitting)} marker streams are named '{self._name}', so none is being recorded. "
                f"Close the others, or choose one with --markers: {choices}.",
            )
        elif not fitting:
            self._say(logging.INFO, f"Waiting for the marker stream '{self._name}'.")
        return fitting[0] if len(fitting) == 1 else None

    def heard(self, stream: Found) -> None:
        if self._ours and stream.source_id != self._ours.source_id:  # many programs make one up at each start
            log.warning("The marker stream %s is back with another source_id. Check that it is the same one.", stream)
        self._ours, self._alive, self._unanswered, self._said = stream, time.time(), None, ""

    def unreachable(self, stream: Found) -> None:
        if self._unanswered == stream.uid:  # once, it may just have been closing
            self._say(
                logging.WARNING, f"The marker stream {stream} is visible, but does not answer. Check the firewall."
            )
        self._unanswered = stream.uid

    def _may_be_ours(self, stream: Found) -> bool:
        if not self._ours or stream.uid == self._ours.uid:
            return True
        if stream.uid in self._foreign:
            return False
        if stream.host != self._ours.host:
            reason = "it is on another host"
        elif self._born(stream) < self._alive - (OVERLAP if stream.source_id == self._ours.source_id else 0.0):
            reason = "it was there while the session's own still answered"
        else:
            return True
        log.warning("The marker stream %s is not being recorded: %s.", stream, reason)
        self._foreign.add(stream.uid)
        return False

    def _born(self, stream: Found) -> float:
        with suppress(Lost):  # a firewall may pass the stream, and not the questions about its clock
            offset = Connection(stream, self._stop).clock_offset(ask=stream.created > lsl().local_clock())
            return stream.born(offset)
        return time.time()

    def _say(self, level: int, text: str) -> None:
        if text != self._said and not self._stop.is_set():
            log.log(level, "%s", text)
            self._said = text


def _likeliest(namesakes: list[Found]) -> list[Found]:
    """A sampled stream may be a trigger line, but not if it is a headset's EEG or accelerometer."""
    namesakes = [stream for stream in namesakes if stream.channel_count]
    headset = any(stream.type.casefold() == "eeg" and stream.channel_count > 1 for stream in namesakes)
    lines = [s for s in namesakes if not headset or _OF_EVENTS.search(s.type)]
    return [stream for stream in namesakes if not stream.numeric or not stream.rate] or lines
