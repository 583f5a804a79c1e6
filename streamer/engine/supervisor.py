"""The supervisor's loop. It owns the public sockets, so subscribers stay connected whatever happens to the workers."""

import logging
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

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.node import Fitted
from streamer.engine import protocol as p
from streamer.engine.broadcast import Broadcast
from streamer.engine.control import Control, Request
from streamer.engine.crew import Crew
from streamer.engine.health import describe, health
from streamer.engine.plan import Plan
from streamer.engine.session import Session
from streamer.engine.sessions import Sessions

log = logging.getLogger(__name__)
Listener = Callable[[str, dict[str, Any]], None]
Observer = Callable[[Session, bool], None]
_TICK_SECONDS = 0.5
_STOP_SECONDS = 60.0  # without any progress, after which stopping waits for the workers no more


@dataclass(frozen=True)
class Network:
    publish: str | None = None
    publish_open: bool = False
    worker: str | None = None
    keys: str | None = None


class Supervisor:
    """Use it in a `with` block, which leaves no process behind."""

    def __init__(self, plan: Plan, fitted: dict[str, Fitted], network: Network) -> None:
        self.plan, self.fitted, self.network = plan, fitted, network
        self.queue: deque[p.Order] = deque()  # sessions to run one after another
        self.order_for: Callable[[str, str, Hints], p.Order] | None = None  # makes a session of a stream and a subject
        self.stay = False  # whether to wait for more sessions when none is left
        self.broadcast: Broadcast | None = None
        self.control: Control | None = None
        self.sessions = Sessions(self._publish, self._changed)
        self._listener: Listener = lambda topic, payload: None
        self._observer: Observer = lambda session, over: None
        self._tickets: list[tuple[Session, str, int]] = []  # requests that a session's start or end will answer
        self._stop_asked = self._abort = self._stopping = False
        self._health_due = self._active_at = 0.0

    def __enter__(self) -> "Supervisor":
        with ExitStack() as stack:
            context: zmq.Context[Any] = zmq.Context()
            stack.callback(self._terminate, context)
            self._woken, self._waker = map(stack.enter_context, socket.socketpair())
            self._waker.setblocking(False)
            network = self.network
            if network.publish:
                self.broadcast = Broadcast(context, network.publish, network.keys, network.publish_open)
                stack.enter_context(self.broadcast.socket)
                place = self.broadcast.endpoint.rpartition(":")[0] if self.broadcast.protected else "tcp://127.0.0.1"
                self.control = Control(context, f"{place}:*", network.keys if self.broadcast.protected else None)
                stack.enter_context(self.control.socket)
            self.crew = Crew(self.plan, self.fitted, context, self.sessions, self.wake, network.worker, network.keys)
            self.sessions.crew = self.crew
            stack.callback(self.crew.stop)
            self.crew.start()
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

    def run(self, listener: Listener, observer: Observer) -> None:
        """`listener` hears all that is published, and `observer` each change in a session and whether it is over."""
        self._listener, self._observer = listener, observer
        poller = zmq.Poller()
        handlers: dict[Any, Callable[[], Any]] = {self._woken.fileno(): self._on_wake}
        for index, inbox in enumerate(self.crew.inboxes):
            handlers[inbox.socket] = partial(self._drain, index)
        if self.broadcast and self.control:
            handlers |= {self.broadcast.socket: self._greet, self.control.socket: self._on_request}
        for source in handlers:
            poller.register(source, zmq.POLLIN)
        tick = 0.0
        try:
            while self._going():
                for source, _ in poller.poll(max(0, int((tick - time.monotonic()) * 1000)) + 1):
                    handlers[source]()
                if (now := time.monotonic()) >= tick:
                    tick = now + _TICK_SECONDS
                    self._tick(now)
        finally:
            self.sessions.abandon()
            self._report_health()

    def _going(self) -> bool:
        if self._stop_asked and not self._stopping:
            self._stopping, self.stay, self._active_at = True, False, time.monotonic()
            self.queue.clear()
            if self.sessions.active:
                log.info("Ending the sessions. Press Ctrl-C again to quit at once.")
            for session in list(self.sessions.active.values()):
                self.sessions.stop(session)
        if self.queue and not self.sessions.active:
            self.sessions.start(self.queue.popleft())
        stuck = self._stopping and time.monotonic() - self._active_at > _STOP_SECONDS
        return bool(self.sessions.active or self.stay) and not (self._abort or stuck)

    def _on_wake(self) -> None:
        self._woken.recv(4096)
        if not self._abort:
            self.crew.check()

    def _tick(self, now: float) -> None:
        self.crew.check()
        if self.control:
            self.control.expire()
        if now >= self._health_due:
            self._report_health()

    def _drain(self, index: int) -> None:
        inbox = self.crew.inboxes[index]
        with suppress(zmq.Again):
            for _ in range(256):
                frame = inbox.receive(zmq.NOBLOCK)
                if isinstance(frame, p.Beat):
                    if self.crew.on_beat(frame, from_afar=index > 0):
                        self.sessions.on_beat(frame)
                elif not inbox.broken:  # what follows a lost frame is sent again after the worker has restarted
                    self._on_frame(frame)

    def _on_frame(self, frame: Any) -> None:
        if isinstance(frame, p.Log):
            log.log(frame.level, "%s", frame.text)
        elif isinstance(frame, p.Done):
            if self.control:
                self.control.reply(frame.ticket, {"t": frame.t})
        else:
            self._active_at = time.monotonic()
            self.sessions.handle(frame)

    def _greet(self) -> None:
        assert self.broadcast
        self.broadcast.greet()
        self.sessions.watch(self.broadcast.wants_traces)

    def _on_request(self) -> None:
        assert self.control
        if received := self.control.receive():
            try:
                self._obey(*received)
            except BadInput as error:
                self.control.reply(received[0], {"error": str(error)})

    def _obey(self, ticket: int, request: Request) -> None:
        assert self.control
        if request.action == "start":
            if self.order_for is None or self._stopping:
                raise BadInput("This engine is replaying files or stopping. Sessions are started in 'streamer run'.")
            if not request.stream:
                raise BadInput("Starting a session needs the name of its stream. Pass --stream NAME.")
            session = self.sessions.start(self.order_for(request.stream, request.subject, request.hints))
            self._health_due = 0.0
        else:
            session = self._find(request.subject)
        if request.action in ("start", "stop"):
            self._tickets.append((session, request.action, ticket))
            self.control.reply_at_latest(ticket, 5, describe(session))
            if request.action == "stop":
                self.sessions.stop(session)
        elif not session.attached:
            raise BadInput(f"Subject '{request.subject}' has no signal yet. Wait until its stream is found.")
        elif request.action == "mark" and not request.text:
            raise BadInput("A mark needs a text. Pass --text TEXT.")
        else:
            self.sessions.command(p.Command(session.id, request.action, request.text, ticket))
            self._health_due = 0.0

    def _find(self, subject: str) -> Session:
        by_subject = {session.order.subject: session for session in self.sessions.active.values()}
        if subject not in by_subject:
            raise BadInput(f"Subject '{subject}' has no session. Running now: {', '.join(by_subject) or 'none'}.")
        return by_subject[subject]

    def _changed(self, session: Session) -> None:
        over = session.id not in self.sessions.active
        for entry in [each for each in self._tickets if each[0] is session and (over or each[1] == "start")]:
            self._tickets.remove(entry)
            assert self.control
            self.control.reply(entry[2], {"error": session.error} if session.bad_input else describe(session))
        self._report_health()
        self._observer(session, over)

    def _publish(self, topic: str, payload: dict[str, Any]) -> None:
        if self.broadcast:
            self.broadcast.send(topic, payload)
        self._listener(topic, payload)

    def _report_health(self) -> None:
        self._health_due = time.monotonic() + 0.9
        dropped = self.broadcast.dropped + self.control.dropped if self.broadcast and self.control else 0
        control = self.control.endpoint if self.control else None
        self._publish(
            "health", health(self.crew, list(self.sessions.active.values()), self.sessions.ended, dropped, control)
        )
