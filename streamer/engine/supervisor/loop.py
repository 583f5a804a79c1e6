"""The supervisor's loop. It owns the public sockets, so subscribers stay connected whatever happens to the workers."""

import logging
import math
import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import zmq

from nodes.node import Fitted
from replay.records.writing import CLOSE_SECONDS
from streamer.engine.supervisor import faults
from streamer.engine.supervisor.broadcast import Broadcast
from streamer.engine.supervisor.control import Control
from streamer.engine.supervisor.crew import Crew
from streamer.engine.supervisor.health import describe, health
from streamer.engine.supervisor.requests import OrderFor, Requests
from streamer.engine.supervisor.session import Session, State
from streamer.engine.supervisor.sessions import UNSCORED, Sessions
from streamer.engine.wire import protocol as p
from streamer.engine.wire.links import Inbox
from streamer.engine.wire.orders import Order
from streamer.engine.wire.plan import Plan

log = logging.getLogger(__name__)
Listener = Callable[[str, dict[str, Any]], None]
_TICK_SECONDS = 0.5
_STOP_SECONDS = 40.0  # that stopping waits for scoring to catch up
_ABORT_SECONDS = 1.5  # that stopping at once waits for the records to close


@dataclass(frozen=True)
class Network:
    publish: str | None = None
    publish_open: bool = False
    worker: str | None = None
    keys: str | None = None
    scorers: int | None = None  # the most lanes; None leaves it to the cores and the load


class Supervisor:
    """Use it in a `with` block, which leaves no process behind."""

    def __init__(self, plan: Plan, fitted: dict[str, Fitted], network: Network) -> None:
        self.plan, self.fitted, self.network = plan, fitted, network
        self.queue: deque[Order] = deque()  # sessions to run one after another
        self.order_for: OrderFor | None = None
        self.stay = False  # whether to wait for more sessions when none is left
        self.idle = False  # whether to do so even if those given at the start come to nothing
        self.broadcast: Broadcast | None = None
        self.listener: Listener = lambda topic, payload: None  # hears all that is published
        self.on_end: Callable[[Session], None] = lambda session: None
        self._requests: Requests | None = None
        self._ended: deque[dict[str, Any]] = deque(maxlen=64)
        self._stop_asked = self._abort = False
        self._stopping: float | None = None  # seconds, not counting any spent asleep
        self._health_due = 0.0
        self._overloaded = False

    def __enter__(self) -> "Supervisor":
        with ExitStack() as stack:
            context: zmq.Context[Any] = zmq.Context()
            stack.callback(self._terminate, context)
            self._woken, self._waker = map(stack.enter_context, socket.socketpair())
            self._waker.setblocking(False)
            network, control = self.network, None
            if network.publish:
                self.broadcast = Broadcast(context, network.publish, network.keys, network.publish_open)
                stack.enter_context(self.broadcast.socket)
                place = self.broadcast.endpoint.rpartition(":")[0] if self.broadcast.protected else "tcp://127.0.0.1"
                control = Control(context, f"{place}:*", network.keys if self.broadcast.protected else None)
                stack.enter_context(control.socket)
            self.crew = Crew(self.plan, self.fitted, context, self.wake, network.worker, network.keys)
            stack.callback(self.crew.stop)
            self.sessions = Sessions(self.crew, network.scorers, self._publish, self._changed)
            self._requests = Requests(control, self.sessions) if control else None
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def _terminate(self, context: zmq.Context[Any]) -> None:
        """Lets the last messages leave. A worker thread that is stuck keeps its sockets, and must not hold us up."""
        closer = threading.Thread(target=context.term, daemon=True)
        closer.start()
        closer.join(1.5)

    def wake(self) -> None:
        with suppress(OSError):
            self._waker.send(b".")

    def stop(self, at_once: bool = False) -> None:
        """Ends every session, and then `run`. Safe in a signal handler or another thread."""
        self._stop_asked, self._abort = True, self._abort or at_once
        self.wake()

    def run(self) -> None:
        self._poller, self._tick_due = zmq.Poller(), 0.0
        self._handlers: dict[Any, Callable[[], Any]] = {self._woken.fileno(): self._on_wake}
        self._handlers |= {inbox.socket: partial(self._drain, inbox) for inbox in self.crew.inboxes}
        if self.broadcast and self._requests:
            self._handlers |= {self.broadcast.socket: self._greet, self._requests.control.socket: self._on_request}
        for source in self._handlers:
            self._poller.register(source, zmq.POLLIN)
        try:
            while self._going():
                self._turn()
        finally:
            self._cut_off()
            self._report_health()

    def _turn(self) -> None:
        for source, _ in self._poller.poll(max(0, math.ceil((self._tick_due - time.monotonic()) * 1000))):
            self._handlers[source]()
        if (now := time.monotonic()) >= self._tick_due:
            self._tick_due = now + _TICK_SECONDS
            self._tick()
        if now >= self._health_due:
            self._report_health()

    def _going(self) -> bool:
        active = self.sessions.active
        if self._stop_asked and self._stopping is None:
            self._stopping, self.stay, self.order_for = 0.0, False, None
            self.queue.clear()
            if active:
                log.info("Ending the sessions. Press Ctrl-C again to quit at once.")
            for session in list(active.values()):
                self.sessions.stop(session)
        if self.queue and not active:
            self.sessions.start(self.queue.popleft())
        if self._stopping is not None:
            scorers_answer = all(map(self.crew.answers, self.crew.members))
            if self._abort or self._stopping > (_STOP_SECONDS if scorers_answer else _STOP_SECONDS / 8):
                return False
        return bool(active or self.stay) and not self.sessions.acquirer.given_up

    def _cut_off(self) -> None:
        """Sessions that cannot be brought to their end still get a last word, and their records are closed."""
        active, began = self.sessions.active, time.monotonic()
        reason = "The acquiring process cannot be kept running." if self.sessions.acquirer.given_up else UNSCORED
        self.order_for = None
        for session in [each for each in active.values() if each.state != State.CLOSING]:
            session.error = session.error or reason
            self.sessions.finish(session)
        while active and time.monotonic() - began < (_ABORT_SECONDS if self._abort else CLOSE_SECONDS + 2):
            self._turn()
        for session in list(active.values()):
            self.sessions.drop(session)

    def _on_wake(self) -> None:
        self._woken.recv(4096)
        self._check_crew()

    def _check_crew(self) -> None:
        self.crew.check()
        self._bury()

    def _bury(self) -> None:
        for death in self.crew.deaths():
            faults.on_death(self.sessions, death)

    def _tick(self) -> None:
        self._check_crew()
        self.sessions.tick()
        if self._requests:
            self._requests.control.expire()
        if self._stopping is not None:
            self._stopping += _TICK_SECONDS
        if any(lane.overloaded for lane in self.sessions.lanes.all) != self._overloaded:
            self._health_due = 0.0

    def _drain(self, inbox: Inbox) -> None:
        for _ in range(256):
            if (frame := inbox.receive(wait=False)) is None:
                return
            if isinstance(frame, p.Beat):
                member = self.crew.on_beat(frame, from_afar=inbox is not self.crew.inboxes[0])
                self._bury()
                if member:
                    self.sessions.on_beat(member, frame)
            elif not inbox.broken:  # what follows a lost frame is sent again after the worker has restarted
                self._on_frame(frame)

    def _on_frame(self, frame: p.Log | p.Done | p.OfSession) -> None:
        if isinstance(frame, p.Log):
            log.log(frame.level, "%s", frame.text)
        elif isinstance(frame, p.Done):
            if self._requests:
                self._requests.control.reply(frame.ticket, frame.reply)
                self._health_due = 0.0
        elif session := self.sessions.active.get(frame.session):
            if isinstance(frame, p.Failure):
                faults.on_failure(self.sessions, session, frame)
            else:
                self.sessions.handle(session, frame)

    def _greet(self) -> None:
        assert self.broadcast
        self.broadcast.greet()
        self.sessions.watch(self.broadcast.wants_traces)

    def _on_request(self) -> None:
        assert self._requests
        self._requests.take(self.order_for)

    def _changed(self, session: Session) -> None:
        over = session.id not in self.sessions.active
        if over:
            self._ended.append(describe(session))
        if self.broadcast and session.state == State.WAITING:
            self.broadcast.begin_sitting(session.order.subject, session.id)
        if self._requests:
            self._requests.on_change(session)
        self._health_due = 0.0
        if over:
            self.on_end(session)

    def _publish(self, topic: str, payload: dict[str, Any]) -> None:
        if self.broadcast:
            self.broadcast.send(topic, payload)
        self.listener(topic, payload)

    def _report_health(self) -> None:
        self._health_due = time.monotonic() + 0.9
        control = self._requests.control if self._requests else None
        dropped = self.broadcast.dropped + control.dropped if self.broadcast and control else 0
        report = health(self.sessions, self._ended, dropped, control.endpoint if control else None)
        if bool(report["overload"]) != self._overloaded:
            self._overloaded = not self._overloaded
            if self._overloaded:
                log.warning("%s", report["overload"])
            else:
                log.info("Scoring has caught up.")
        self._publish("health", report)
