"""Finds a session's device again after its stream has stopped, and takes no other for it."""

import logging
import threading
import time
from contextlib import suppress

from nodes.lsl.choosing import ask, likeliest, speaking
from nodes.lsl.connection import Connection, Lost
from nodes.lsl.description import layout_digest
from nodes.lsl.discovery import Found, named
from nodes.lsl.roster import OVERLAP, Claim

log = logging.getLogger(__name__)
LONGEST_ABSENCE = 600.0  # seconds; after more, the cap may be on another head
_SETTLE = 2.0  # seconds in which the other devices show that a new outlet is not one of them, restarted
_FIRST_SPARE, _LONGEST_GRACE = 2.0, 15.0  # seconds


class Successor:
    """The device is the outlet that we had, or else one of the same make that can be no other device."""

    def __init__(self, claim: Claim, stop: threading.Event) -> None:
        assert claim.identity and claim.make
        self.claim, self.roster, self.stop = claim, claim.roster, stop
        self.make, self.uid = claim.make, claim.identity["uid"]
        self._began = time.time()
        self._born: dict[str, float | None] = {}  # by uid; None for an outlet that cannot be ours
        self._spare: Connection | None = None
        self._spare_due, self._spare_spoke = self._began + _FIRST_SPARE, 0.0

    def look(self, connected: bool) -> Connection | None:
        """One try. `connected` says that our connection is silent, but not known to be dead."""
        streams = [stream for stream in self.roster.survey(self.stop) if stream.name == self.make.name]
        ours = next((stream for stream in streams if stream.uid == self.uid), None)
        with suppress(Lost):
            for stream in streams:
                if stream.uid == self.claim.confirmed:
                    self.claim.confirmed = None
                    return self._opened(stream)
            if ours and (connection := self._second_line(ours) if connected else self._opened(ours)):
                return connection
            return self._newcomer(likeliest(streams), ours)
        return None

    def _opened(self, stream: Found) -> Connection:
        connection = Connection(stream, self.stop)
        if layout_digest(stream, connection.info) != self.make.layout:
            raise Lost
        connection.open()
        return connection

    def _second_line(self, ours: Found) -> Connection | None:
        """An inlet never writes, so only a second one can tell a dead connection from a silent device."""
        now = time.time()
        if self._spare and self._spare.has_samples():
            self._spare_spoke = self._spare_spoke or now
            # If TCP is still trying, the first connection will bring what was sent during the outage.
            if now - self._spare_spoke > min(self._spare_spoke - self._began, _LONGEST_GRACE):
                return self._spare
        elif now >= self._spare_due:
            self._spare = self._opened(ours)
            self._spare_due = now + max(30.0, now - self._began)  # a silent outlet keeps a thread for each, so seldom
        return None

    def _newcomer(self, streams: list[Found], ours: Found | None) -> Connection | None:
        new = [stream for stream in streams if stream is not ours and self._may_be_ours(stream)]
        if not new or (self.roster.devices(self.claim) > 1 and self._age(new) < _SETTLE):
            self.claim.question = None
            return None
        if doubt := self._doubt(new, streams, ours):
            if not ours or self._age(new) > OVERLAP:  # one survey may catch both outlets of a restart
                ask(self.claim, new, doubt)
            return None
        connections = list(map(self._opened, new))
        live = connections if len(new) == 1 and not ours else speaking(connections, self.stop)
        if len(live) > 1:
            ask(self.claim, [connection.stream for connection in live], "several appeared")
        return live[0] if len(live) == 1 else None

    def _age(self, streams: list[Found]) -> float:
        return time.time() - max(self.roster.sightings[stream.uid].first for stream in streams)

    def _may_be_ours(self, stream: Found) -> bool:
        if self.roster.holder(stream) or self.roster.sightings[stream.uid].holder:
            return False
        if stream.uid not in self._born:
            with suppress(Lost):
                self._born[stream.uid] = self._vet(stream)
        return self._born.get(stream.uid) is not None

    def _vet(self, stream: Found) -> float | None:
        if (stream.host, stream.source_id) != (self.make.host, self.make.source_id):
            reason = "its host or source_id differs"
        else:
            if (sighting := self.roster.sightings[stream.uid]).layout is None:
                self.roster.examine(sighting, self.stop)
            if sighting.layout != self.make.layout:
                reason = "its channels, rate, scale or serial number differ"
            elif self.claim.heard is None or sighting.born > self.claim.heard - OVERLAP:
                return sighting.born
            elif self.claim.may_leave_twin:
                return None  # the usual leftover, not worth a warning
            else:
                reason = "it was there while this session's device was still sending"
        log.warning("The session of '%s' will not go on with %s: %s.", self.claim.subject, stream, reason)
        return None

    def _doubt(self, new: list[Found], streams: list[Found], ours: Found | None) -> str | None:
        claim, others = self.claim, self.roster.others(self.claim)
        born = max(self._born[stream.uid] or 0.0 for stream in new)
        if rival := next((c for c in others if not c.identity and named(new, c.wanted)), None):
            return f"the session of '{rival.subject}' is waiting for it too"
        if claim.heard is None and named(new, claim.wanted) and all(c.make != self.make for c in others):
            return None  # ours never sent, so this is as good as a first choice
        if born - (claim.heard or self._began) > LONGEST_ABSENCE:
            return f"the device was away for over {LONGEST_ABSENCE / 60:g} minutes"
        if not claim.may_leave_twin and (ours or len(new) > 1):
            return "this session's own stream is still there, though silent" if ours else "several appeared"
        if sum(self._is_another(stream, born) for stream in streams) < self.roster.devices(claim) - 1:
            return "another device just like it is away too"
        return None

    def _is_another(self, stream: Found, since: float) -> bool:
        """Whether this is one of the other devices of our make, and has not been restarted."""
        if holder := self.roster.holder(stream):
            return holder is not self.claim and holder.make == self.make and (holder.heard or 0.0) > since + OVERLAP
        sighting = self.roster.sightings[stream.uid]
        alike = (stream.name, stream.host, stream.source_id, sighting.layout) == self.make
        return alike and not self.claim.may_leave_twin and self._born.get(stream.uid) is None
