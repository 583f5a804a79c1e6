"""The supervisor's worker processes: starting, linking, watching and restarting them."""

import logging
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import zmq

from nodes.node import Fitted
from streamer.engine import protocol as p
from streamer.engine.child import HUNG_SECONDS, Boot, Child, Pulse
from streamer.engine.links import NO_TOKEN, Inbox, Link, new_token, unbounded
from streamer.engine.plan import REMOTE, Plan
from streamer.engine.remote import next_port, outgoing, require_keys

log = logging.getLogger(__name__)
_FALSE_STARTS = 10  # deaths in a row, with no work done between them, after which a process is given up


class Listener(Protocol):
    def on_acquirer(self) -> None: ...
    def on_ready(self) -> None: ...
    def on_death(self, process: str, inside: str, how: str, for_good: bool) -> None: ...


@dataclass
class Member:
    process: str
    token: bytes = b""
    child: Child | None = None
    link: Link | None = None
    beat: p.Beat | None = None
    heard: float = 0.0
    restarts: int = 0
    deaths: int = 0  # since the last progress
    dropped_before: int = 0  # by earlier processes
    given_up: bool = False


class Crew:
    def __init__(
        self,
        plan: Plan,
        fitted: dict[str, Fitted],
        context: zmq.Context[Any],
        listener: Listener,
        wake: Callable[[], None],
        worker: str | None,
        keys: str | None,
    ) -> None:
        self.plan, self.fitted, self.context, self.listener, self.wake = plan, fitted, context, listener, wake
        self.worker, self.keys = worker, keys
        self.members = {process: Member(process) for process in plan.processes}
        self.ready = False
        self._engine, self._version = secrets.token_hex(8), 0
        self._thread: threading.Thread | None = None
        self._checked = self._complained = time.monotonic()
        self._endpoints: dict[str, str] = {}
        socket = unbounded(context, zmq.PULL)
        socket.bind("inproc://supervisor" if plan.layout == "single" else "tcp://127.0.0.1:*")
        self.inboxes = [Inbox(socket, new_token(), p.ToSupervisor)]
        self._address = p.Address(socket.getsockopt_string(zmq.LAST_ENDPOINT), self.inboxes[0].token)
        if worker:
            answers = outgoing(context, zmq.SUB, next_port(worker), require_keys(keys))
            answers.subscribe(b"")
            self.inboxes.append(Inbox(answers, NO_TOKEN, p.ToSupervisor))

    def start(self) -> None:
        for member in self.members.values():
            if member.process != REMOTE:
                self._launch(member)

    def _launch(self, member: Member) -> None:
        member.token = new_token()
        if self.plan.layout != "single":
            member.child = Child(Boot(member.token, self._address, careful=member.deaths > 0), self.wake)
            return
        from streamer.engine.worker import Worker

        worker = Worker(Boot(member.token, self._address, "inproc://worker"), self.context, Pulse(None, False))
        self._thread = threading.Thread(target=worker.run, daemon=True)
        self._thread.start()

    def send(self, process: str, frame: p.ToWorker) -> None:
        if link := self.members[process].link:
            link.send(frame)

    def on_beat(self, beat: p.Beat, from_afar: bool) -> Member | None:
        member = next((each for each in self.members.values() if each.token == beat.address.token), None)
        if member is None and from_afar and not beat.engine:
            member = self.members[REMOTE]
            if member.token:
                self._lose(member, beat.blame, "started afresh")
            member.token = beat.address.token
            self.inboxes[1].broken = False
        if member is None or member.given_up:
            return None
        member.beat, member.heard = beat, time.monotonic()
        if member.link is None:
            self._set_up(member, self.worker if from_afar and self.worker else beat.address.endpoint)
        active = self._active()
        if not self.ready and all(each.link and each.beat and each.beat.version == self._version for each in active):
            self.ready = True
            self.listener.on_ready()
        return member

    def _active(self) -> list[Member]:
        return [member for member in self.members.values() if not member.given_up]

    def _set_up(self, member: Member, endpoint: str) -> None:
        plan, process = self.plan, member.process
        self._endpoints[process] = endpoint
        member.link = Link(
            outgoing(self.context, zmq.PUSH, endpoint, self.keys if process == REMOTE else None), member.token
        )
        fitted = {name: (f.arrays, f.values) for name, f in self.fitted.items() if plan.places[name].process == process}
        member.link.send(p.Setup(self._engine, process, plan.branches, plan.layout, plan.remote, self.keys, fitted))
        if process == plan.acquirer:
            self.listener.on_acquirer()
        self._wire()

    def _wire(self) -> None:
        if all(member.link for member in self._active()):
            self._version += 1
            addresses = {m.process: p.Address(self._endpoints[m.process], m.token) for m in self._active()}
            for member in self._active():
                self.send(member.process, p.Wire(self._version, addresses))

    def made_progress(self) -> None:
        if self.ready:
            for member in self.members.values():
                member.deaths = 0

    def check(self) -> None:
        """Restarts what is dead or hung."""
        now = time.monotonic()
        # If we were suspended ourselves, the workers' silence means nothing yet.
        attentive, self._checked = now - self._checked < 2, now
        if self._thread and not self._thread.is_alive():
            raise RuntimeError("the worker thread died")
        for member in self._active():
            if member.process == REMOTE:
                self._check_remote(member, now)
            elif child := member.child:
                # Killing the acquirer loses what liblsl holds, so it gets longer.
                patience = HUNG_SECONDS * (3 if member.process == self.plan.acquirer else 1)
                if child.exited or (attentive and child.hung(patience)):
                    hung, status = not child.exited, child.kill()
                    self._lose(member, child.inside, "hung" if hung else f"died with status {status}")
                    if not member.given_up:
                        self._launch(member)

    def _check_remote(self, member: Member, now: float) -> None:
        self.send(REMOTE, p.Quit() if self.inboxes[1].broken else p.Ping())
        if now - max(member.heard, self._complained) > HUNG_SECONDS:
            self._complained = now + 4 * HUNG_SECONDS
            log.warning(
                "No answer from a free worker at %s. Recording goes on, and scoring will catch up. "
                "Check the network, that 'streamer worker' runs there, and that both hosts have the same keys.",
                self.worker,
            )

    def _lose(self, member: Member, inside: str, how: str) -> None:
        if member.link:
            member.link.close()
        member.dropped_before += member.beat.dropped if member.beat else 0
        member.link = member.beat = member.child = None
        member.restarts += 1
        member.deaths += 1
        member.given_up = member.deaths >= _FALSE_STARTS and member.process != REMOTE
        self.ready = False
        log.warning("The process '%s' %s. %s", member.process, how, "Giving up." if member.given_up else "Recovering.")
        self.listener.on_death(member.process, inside, how, member.given_up)
        if member.given_up:
            self._wire()

    def stop(self) -> None:
        for member in self.members.values():
            if member.link:
                member.link.send(p.Quit())
                member.link.close(500 if member.child is None else 0)
            if member.child:
                member.child.kill()
        if self._thread and self.members[self.plan.acquirer].link:
            self._thread.join(2)
        for inbox in self.inboxes:
            inbox.socket.close()
