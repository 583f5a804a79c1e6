"""The supervisor's worker processes: starting, linking, watching and restarting them."""

import logging
import secrets
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

import zmq

from nodes.node import Fitted
from streamer.engine.wire import protocol as p
from streamer.engine.wire.child import ACQUIRING, HUNG_SECONDS, SCORING, Boot, Child
from streamer.engine.wire.links import NO_TOKEN, Inbox, Link, new_token, unbounded
from streamer.engine.wire.plan import REMOTE, Plan
from streamer.engine.wire.remote import next_port, outgoing, require_keys

log = logging.getLogger(__name__)
FALSE_STARTS = 10  # deaths in a row, with no work done between them, after which a process is given up
_PROVEN_SECONDS = 30.0  # a life this long was no false start


@dataclass(eq=False)
class Member:
    name: str
    group: str
    token: bytes = b""
    child: Child | None = None
    link: Link | None = None  # from its first beat on
    beat: p.Beat | None = None
    born: float = 0.0
    restarts: int = 0
    deaths: int = 0  # since the last progress

    @property
    def ready(self) -> bool:
        return bool(self.beat and self.beat.ready)

    @property
    def given_up(self) -> bool:
        return self.deaths >= FALSE_STARTS and self.group != REMOTE

    def send(self, frame: p.ToWorker) -> None:
        if self.link:
            self.link.send(frame)


class Death(NamedTuple):
    member: Member
    how: str
    inside: str  # the session and the node, if it could tell


class Crew:
    def __init__(
        self,
        plan: Plan,
        fitted: dict[str, Fitted],
        context: zmq.Context[Any],
        wake: Callable[[], None],
        worker: str | None,
        keys: str | None,
    ) -> None:
        self.plan, self.fitted, self.context, self.wake = plan, fitted, context, wake
        self.worker, self.keys = worker, keys
        self.members: list[Member] = []
        self.restarts: Counter[str] = Counter()  # by group
        self._dropped = 0  # frames, by processes that have gone
        self._deaths: list[Death] = []
        self._engine = secrets.token_hex(8)
        self._worker_taken = False  # whether the other host serves another engine
        self._thread: threading.Thread | None = None
        self._complained = time.monotonic()
        socket = unbounded(context, zmq.PULL)
        socket.bind("inproc://supervisor" if plan.layout == "single" else "tcp://127.0.0.1:*")
        self.inboxes = [Inbox(socket, new_token(), p.ToSupervisor)]  # and then the other host's
        self._address = socket.getsockopt_string(zmq.LAST_ENDPOINT), self.inboxes[0].token
        if worker:
            answers = outgoing(context, zmq.SUB, next_port(worker), require_keys(keys))
            answers.subscribe(b"")
            self.inboxes.append(Inbox(answers, NO_TOKEN, p.ToSupervisor))

    @property
    def dropped(self) -> int:
        by_workers = sum(member.beat.dropped for member in self.members if member.beat)
        return self._dropped + by_workers + sum(inbox.dropped for inbox in self.inboxes)

    def hire(self, name: str, group: str) -> Member:
        self.members.append(member := Member(name, group))
        self.launch(member)
        return member

    def launch(self, member: Member) -> None:
        if member.group == REMOTE:
            return  # it is started by its own host
        member.token, member.born = new_token(), time.monotonic()
        if self.plan.layout == "single":  # the one place where another process's code runs in this one
            boot = Boot(member.token, self._address, "inproc://worker")
            worker = import_module(f"{ACQUIRING}.process").Acquiring(boot, self.context)
            self._thread = threading.Thread(target=worker.run, daemon=True)
            self._thread.start()
        else:
            module = ACQUIRING if member.group == self.plan.acquirer else SCORING
            member.child = Child(module, Boot(member.token, self._address, careful=member.deaths > 0), self.wake)

    def dismiss(self, member: Member) -> None:
        self.members.remove(member)
        member.send(p.Quit())
        self._part(member, linger_ms=0 if member.child else 500)

    def address(self, member: Member) -> p.Address:
        assert member.beat
        endpoint = self.worker if member.group == REMOTE and self.worker else member.beat.endpoint
        return p.Address(member.name, endpoint, member.token)

    def answers(self, member: Member) -> bool:
        """A process on this host that does not is soon restarted."""
        if member.group != REMOTE:
            return True
        return not self._worker_taken and time.monotonic() - self.inboxes[1].heard < HUNG_SECONDS

    def on_beat(self, beat: p.Beat, from_afar: bool) -> Member | None:
        member = next((each for each in self.members if each.token == beat.token), None)
        if from_afar:
            self._worker_taken = beat.engine not in ("", self._engine)
        if from_afar and self._worker_taken:
            if member:  # we both found it free, and it has the other's model
                self._part(member)
                member.token = b""
            return None
        if member is None and from_afar and not beat.engine:
            member = next((each for each in self.members if each.group == REMOTE), None)
            if member:
                if member.token:
                    self._lose(member, "started afresh", beat.blame)
                member.token, self.inboxes[1].broken = beat.token, False
        if member is None or member.given_up:
            return None
        member.beat = beat
        if member.link is None:
            self._set_up(member)
        return member

    def _set_up(self, member: Member) -> None:
        plan, far = self.plan, member.group == REMOTE
        socket = outgoing(self.context, zmq.PUSH, self.address(member).endpoint, self.keys if far else None)
        member.link = Link(socket, member.token, far)
        names = [place.name for place in plan.nodes_of(member.group) if place.name in self.fitted]
        fitted = {name: (self.fitted[name].arrays, self.fitted[name].values) for name in names}
        member.send(p.Setup(self._engine, member.group, plan.branches, plan.layout, plan.remote, self.keys, fitted))

    def check(self) -> None:
        """Restarts what is dead or hung."""
        if self._thread and not self._thread.is_alive():
            raise RuntimeError("the worker thread died")
        for member in self.members:
            # Killing the acquirer loses what liblsl holds, so it gets longer.
            patience = HUNG_SECONDS * (3 if member.group == self.plan.acquirer else 1)
            if member.group == REMOTE:
                self._check_remote(member)
            elif (child := member.child) and (child.exited or child.hung(patience)):
                hung, status = not child.exited, child.kill()
                if time.monotonic() - member.born > _PROVEN_SECONDS and member.ready:
                    member.deaths = 0
                self._lose(member, "hung" if hung else f"died with status {status}", child.inside)
                if not member.given_up:
                    self.launch(member)

    def deaths(self) -> Iterator[Death]:
        """Those since the last call."""
        while self._deaths:
            yield self._deaths.pop(0)

    def _check_remote(self, member: Member) -> None:
        member.send(p.Quit() if self.inboxes[1].broken else p.Ping())
        if not self.answers(member) and time.monotonic() - self._complained > HUNG_SECONDS:
            self._complained = time.monotonic() + 4 * HUNG_SECONDS
            log.warning(
                "No answer from a free worker at %s. Recording goes on, and scoring will catch up. "
                "Check the network, that 'streamer worker' runs there, and that both hosts have the same keys.",
                self.worker,
            )

    def _lose(self, member: Member, how: str, inside: str) -> None:
        self._part(member)
        member.restarts += 1
        member.deaths += 1
        self.restarts[member.group] += 1
        log.warning("The process '%s' %s. %s", member.name, how, "Giving up." if member.given_up else "Recovering.")
        self._deaths.append(Death(member, how, inside))

    def _part(self, member: Member, linger_ms: int = 0) -> None:
        if member.link:
            member.link.close(linger_ms)
        if member.child:
            member.child.kill()
        self._dropped += member.beat.dropped if member.beat else 0
        member.link = member.beat = member.child = None

    def stop(self) -> None:
        told = any(member.link for member in self.members)
        for member in list(self.members):
            self.dismiss(member)
        if self._thread and told:
            self._thread.join(2)
        for inbox in self.inboxes:
            inbox.socket.close()
