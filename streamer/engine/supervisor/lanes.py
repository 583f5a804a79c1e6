"""Spreads sessions over scoring processes. A lane is one process for each of the plan's scoring groups."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

from nodes import system
from nodes.lsl.outlet import Outlet
from streamer.engine.supervisor.crew import Crew, Member
from streamer.engine.wire.plan import Plan

_SESSIONS_A_LANE = 8  # before there is any load to go by; the second session always gets a lane of its own
_SPARE_LANES = 4  # beyond the cores, for sessions that would hold others up
_IDLE_SECONDS = 60.0
_READINGS = 4  # one a tick
_BEHIND_SECONDS = 1.0
_GREEDY = 0.6  # of a lane's time


class Gauge:
    """One session's latest readings."""

    def __init__(self) -> None:
        self._readings: deque[tuple[float, float, float]] = deque(maxlen=_READINGS)

    def add(self, spent: float, behind: float) -> None:
        """The seconds in its nodes so far, and the seconds of signal that wait for them."""
        self._readings.append((time.monotonic(), spent, behind))

    @property
    def load(self) -> float:
        if len(self._readings) < 2:
            return 0.0
        (began, before, _), (now, spent, _) = self._readings[0], self._readings[-1]
        return max(0.0, spent - before) / max(now - began, 1e-3)

    @property
    def behind(self) -> float:
        return self._readings[-1][2] if self._readings else 0.0

    @property
    def growth(self) -> float:
        """Of a backlog that has lasted. One reading may catch a gap, or a large chunk, in the queue."""
        lasting = len(self._readings) == _READINGS and all(behind > 0.2 for *_, behind in self._readings)
        return self.behind - self._readings[0][2] if lasting else 0.0


@dataclass(eq=False)
class Lane:
    number: int
    members: list[Member]
    gauges: dict[str, Gauge] = field(default_factory=dict)  # by session
    apart: bool = False  # its session is slow or brings processes down, so no other is put here
    overloaded: bool = False
    used: float = 0.0  # when it last had a session

    @property
    def ready(self) -> bool:
        return all(member.ready or member.given_up for member in self.members)

    @property
    def load(self) -> float:
        return sum(gauge.load for gauge in self.gauges.values())

    def judge(self) -> None:
        """A lane that is catching up after a fault is behind too, but by less and less."""
        behind = [gauge.behind for gauge in self.gauges.values() if gauge.behind > _BEHIND_SECONDS]
        growing = sum(gauge.growth for gauge in self.gauges.values()) > _BEHIND_SECONDS / 2
        self.overloaded = bool(behind) and (growing or self.overloaded)


class Lanes:
    def __init__(self, crew: Crew, scorers: int | None) -> None:
        """`scorers` is the most that the user allows."""
        self._crew, self._fixed = crew, scorers is not None
        cores = 1 if crew.plan.layout == "isolated" else system.cores()  # there, one lane has many processes
        self._shared = (scorers or cores) if _can_spread(crew.plan) else 1
        self._most = self._shared + (_SPARE_LANES if scorers is None and _can_spread(crew.plan) else 0)
        self.all: list[Lane] = []
        self._open()

    def assign(self, session: str) -> Lane:
        sessions = 1 + sum(len(lane.gauges) for lane in self.all)
        wanted = self._shared if self._fixed else min(self._shared, 2 + sessions // _SESSIONS_A_LANE)
        shared = [lane for lane in self.all if not lane.apart]
        lane = min(shared or self.all, key=lambda each: (each.overloaded, len(each.gauges)))
        if lane.gauges and len(shared) < wanted and len(self.all) < self._most:
            lane = self._open()
        return self._put(session, lane)

    def set_apart(self, session: str, lane: Lane) -> Lane:
        """Gives the session a lane of its own, if there is one to be had."""
        if len(lane.gauges) > 1:
            empty = next((each for each in self.all if not each.gauges), None)
            if not empty and len(self.all) >= self._most:
                return lane
            self.release(session, lane)
            lane = self._put(session, empty or self._open())
        lane.apart = True
        return lane

    def release(self, session: str, lane: Lane) -> None:
        lane.gauges.pop(session, None)
        lane.used = time.monotonic()
        lane.apart &= bool(lane.gauges)

    def balance(self) -> Iterator[tuple[str, Lane]]:
        """Call once a tick. Yields each session that is to move, and its new lane."""
        for lane in list(self.all):
            lane.judge()
            if lane.overloaded and len(lane.gauges) > 1:
                yield from self._relieve(lane)
            elif lane.overloaded:
                lane.apart = True
            elif not lane.gauges and lane.number > 1 and time.monotonic() - lane.used > _IDLE_SECONDS:
                self.all.remove(lane)
                for member in lane.members:
                    self._crew.dismiss(member)

    def _relieve(self, lane: Lane) -> Iterator[tuple[str, Lane]]:
        load, by_load = lane.load, sorted(lane.gauges, key=lambda session: -lane.gauges[session].load)
        if load < _GREEDY:
            return  # it waits for something else than its own turn
        if lane.gauges[by_load[0]].load > _GREEDY * load:
            if (own := self.set_apart(by_load[0], lane)) is not lane:
                yield by_load[0], own
            return
        others = [each for each in self.all if each is not lane and not each.apart]
        target = min(
            (each for each in others if each.ready and each.load < _GREEDY), key=lambda each: each.load, default=None
        )
        if target is None and len(others) + 1 < self._shared and all(each.ready for each in others):
            self._open()  # sessions move once it is ready
        elif target:
            for session in by_load[: max(1, round(len(by_load) * (1 - target.load / load) / 2))]:
                self.release(session, lane)
                yield session, self._put(session, target)
            lane.gauges = {session: Gauge() for session in lane.gauges}

    def _open(self) -> Lane:
        number = next(k for k in count(1) if all(lane.number != k for lane in self.all))
        names = {group: f"{group}#{number}" if number > 1 else group for group in self._crew.plan.scoring_groups}
        self.all.append(Lane(number, [self._crew.hire(name, group) for group, name in names.items()]))
        self.all[-1].used = time.monotonic()
        return self.all[-1]

    def _put(self, session: str, lane: Lane) -> Lane:
        lane.gauges[session] = Gauge()
        for member in lane.members:
            if member.given_up:  # a new session deserves a new try
                member.deaths = 0
                self._crew.launch(member)
        return lane


def _can_spread(plan: Plan) -> bool:
    """Outlets that would share a name can be told apart only within one process."""
    outlets = [place for place in plan.places.values() if place.step.cls is Outlet and place.group != plan.acquirer]
    return bool(plan.scoring_groups) and not plan.remote and all("{subject}" in o.step.settings.name for o in outlets)
