"""The one table of outlets: those that were seen, and the session that holds each. Times are Unix times."""

import math
import threading
import time
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from msgspec import Struct

from nodes.errors import BadInput
from nodes.lsl.connection import Connection, Lost
from nodes.lsl.description import layout_digest
from nodes.lsl.discovery import Found, named, survey
from nodes.lsl.library import lsl

OVERLAP = 1.0  # seconds by which a restarted program's new outlet may precede the end of its old one
_ASK_AGAIN = 10.0  # seconds, after an outlet did not answer
_OFFSET_LASTS = 3.0  # seconds: no host restarts so fast
_FORGET = 3600.0  # seconds after which an outlet that has gone is dropped
Identity: TypeAlias = dict[str, str]  # a `Make`'s fields, the outlet's "uid", the count of "doubles", maybe "twin"


class Make(NamedTuple):
    """Equal for devices that nothing tells apart. A source_id proves little, since whole product lines share one."""

    name: str
    host: str
    source_id: str
    layout: str

    @classmethod
    def of(cls, identity: Identity) -> "Make":
        return cls(*(identity[key] for key in cls._fields))


class Question(Struct, frozen=True):
    """What the operator must decide before a session goes on."""

    text: str
    candidates: tuple[str, ...]  # streams' addresses


@dataclass
class Sighting:
    stream: Found
    first: float
    last: float
    layout: str | None = None  # this and the next are asked for only where they matter
    born: float = 0.0
    asked: float = 0.0  # when that was last tried
    holder: "Claim | None" = None  # stays when that session is over


@dataclass(eq=False)
class Claim:
    """A session's line in the table."""

    roster: "Roster"
    subject: str
    wanted: str  # the stream as it was typed
    identity: Identity | None = None  # replaced, never changed
    heard: float | None = None  # when its outlet was last known to send
    may_leave_twin: bool = False  # its program is known to leave silent outlets behind
    question: Question | None = None
    confirmed: str | None = None  # the uid that the operator chose

    @property
    def make(self) -> Make | None:
        return Make.of(self.identity) if self.identity else None


class Roster:
    """Any thread may use it."""

    def __init__(self) -> None:
        self.sightings: dict[str, Sighting] = {}  # by uid
        self._claims: list[Claim] = []
        self._seen_together: Counter[Make] = Counter()  # the most at one time
        self._held_together: Counter[Make] = Counter()
        self._offsets: dict[str, tuple[float, float]] = {}  # by host: when its clock's was asked for, and what it was
        self._present: list[Found] = []
        self._lock, self._counting = threading.RLock(), threading.Lock()

    def enter(self, subject: str, wanted: str, identity: Identity | None = None, heard: float | None = None) -> Claim:
        """With `identity`, the session goes on from an earlier process."""
        claim = Claim(self, subject, wanted, identity, heard, may_leave_twin="twin" in (identity or ()))
        with self._lock:
            self._claims.append(claim)
            if identity:
                self.recall(identity)
        return claim

    def recall(self, identity: Identity) -> None:
        """Takes over what an earlier process knew of this device's doubles."""
        with self._lock:
            self._held_together |= {Make.of(identity): int(identity["doubles"]) + 1}
            self._recount()

    def leave(self, claim: Claim) -> None:
        with self._lock, suppress(ValueError):
            self._claims.remove(claim)

    def others(self, claim: Claim) -> list[Claim]:
        with self._lock:
            return [other for other in self._claims if other is not claim]

    def holder(self, stream: Found) -> Claim | None:
        with self._lock:
            return next((c for c in self._claims if c.identity and c.identity["uid"] == stream.uid), None)

    def take(self, claim: Claim, connection: Connection) -> bool:
        """Gives the outlet to `claim`, unless another has it."""
        stream, layout = connection.stream, layout_digest(connection.stream, connection.info)
        with self._lock:
            if self.holder(stream) not in (None, claim):
                return False
            self._sight(stream).holder = claim
            make = Make(stream.name, stream.host, stream.source_id, layout)
            twin = {"twin": "1"} if claim.may_leave_twin else {}
            claim.identity = {**make._asdict(), "uid": stream.uid, "doubles": "0", **twin}
            claim.question = claim.confirmed = None
            self._recount()
            return True

    def confirm(self, claim: Claim, address: str) -> None:
        """The operator says that the stream at `address` is this session's patient."""
        with self._lock:
            streams = [stream for stream in named(self._present, address) if stream.numeric]
            if len(streams) != 1:
                raise BadInput(
                    f"'{address}' names {len(streams)} streams. 'streamer streams' gives each one's address."
                )
            if holder := self.holder(streams[0]):
                raise BadInput(f"The stream '{address}' is in use for '{holder.subject}'.")
            layout = self._sight(streams[0]).layout
            if claim.make and (streams[0].name != claim.make.name or layout not in (None, claim.make.layout)):
                raise BadInput(f"The stream '{address}' is not like this session's. Start a new session to use it.")
            claim.confirmed = streams[0].uid

    def devices(self, claim: Claim) -> int:
        """How many devices of this claim's make there are known to be, switched on or not."""
        assert claim.make
        return max(self._held_together[claim.make], 0 if claim.may_leave_twin else self._seen_together[claim.make])

    def watch(self, stop: threading.Event) -> None:
        """Keeps the table current until `stop`. Every outlet answers every survey, so a crowd is asked less often."""
        while not stop.wait(max(1.5, len(self._present) / 5)):
            self.survey(stop)

    def survey(self, stop: threading.Event) -> list[Found]:
        """Every stream that answers now; none if `stop` is set."""
        began, streams = time.time(), survey(stop)
        if stop.is_set():
            return []
        with self._lock:
            self._present = streams
            present = [self._sight(stream) for stream in streams]
            self.sightings = {uid: s for uid, s in self.sightings.items() if began - s.last < _FORGET}
        if self._counting.acquire(blocking=False):  # one thread will do, and it may wait for an outlet
            try:
                self._count_doubles(present, began, stop)
            finally:
                self._counting.release()
        return streams

    def examine(self, sighting: Sighting, stop: threading.Event) -> None:
        """Asks an outlet for its layout and its age, which sets no player going. Raises `Lost`."""
        stream, sighting.asked = sighting.stream, time.time()
        connection = Connection(stream, stop)
        asked, offset = self._offsets.get(stream.host, (0.0, 0.0))
        if sighting.asked - asked > _OFFSET_LASTS:
            try:
                offset = connection.clock_offset(ask=stream.created > lsl().local_clock())
                self._offsets[stream.host] = sighting.asked, offset
            except Lost:  # a firewall may pass the stream, and not the questions about its clock
                offset = math.inf
        sighting.born = min(sighting.first, stream.born(offset))
        sighting.layout = layout_digest(stream, connection.info)

    def _sight(self, stream: Found) -> Sighting:
        sighting = self.sightings.setdefault(stream.uid, Sighting(stream, time.time(), 0.0))
        sighting.last = time.time()
        return sighting

    def _count_doubles(self, present: list[Sighting], began: float, stop: threading.Event) -> None:
        namesakes = defaultdict(list)
        for sighting in present:
            if sighting.stream.numeric:
                namesakes[sighting.stream.name, sighting.stream.host, sighting.stream.source_id].append(sighting)
        for names, group in namesakes.items():
            if len(group) > 1:
                for sighting in group:
                    if sighting.layout is None and began - sighting.asked > _ASK_AGAIN:
                        with suppress(Lost):
                            self.examine(sighting, stop)
                layouts = Counter(each.layout for each in group if each.layout and began - each.born >= OVERLAP)
                with self._lock:
                    self._seen_together |= {Make(*names, layout): layouts[layout] for layout in layouts}
                    self._recount()

    def _recount(self) -> None:
        self._held_together |= Counter(claim.make for claim in self._claims if claim.make)
        for claim in self._claims:
            if claim.identity and claim.identity["doubles"] != (doubles := str(self.devices(claim) - 1)):
                claim.identity = claim.identity | {"doubles": doubles}
