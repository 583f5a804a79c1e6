"""A worker process: it takes frames from its inbox, and runs its nodes and, if it acquires, the sessions' sources."""

import logging
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import msgspec
import zmq

from nodes.errors import BadInput
from nodes.node import Fitted
from streamer.engine import keys
from streamer.engine import protocol as p
from streamer.engine.acquirer import Acquirer
from streamer.engine.child import Boot, Pulse
from streamer.engine.host import Host
from streamer.engine.links import NO_TOKEN, Inbox, Link, unbounded
from streamer.engine.plan import REMOTE, Plan
from streamer.engine.remote import listen, outgoing
from streamer.engine.warming import warm_up

_ABANDONED_MS = 5000  # a worker on another host starts afresh when its engine is silent for this long


class Worker:
    def __init__(self, boot: Boot, context: zmq.Context[Any], pulse: Pulse) -> None:
        self.boot, self.context, self.pulse = boot, context, pulse
        if boot.supervisor:
            inbox, up = unbounded(context, zmq.PULL), unbounded(context, zmq.PUSH)
            endpoint = keys.bind(inbox, boot.endpoint, "the loopback interface")
            up.connect(boot.supervisor.endpoint)
        else:
            endpoint, (inbox, up) = boot.endpoint, listen(context, boot.endpoint, boot.keys)
        self.address = p.Address(endpoint, boot.token)
        self.inbox = Inbox(inbox, boot.token, p.ToWorker)
        self.up = Link(up, boot.supervisor.token if boot.supervisor else NO_TOKEN)
        # Source threads call nodes themselves, which saves a hand-over on the path of every sample.
        self.turn = threading.Condition(threading.Lock())
        self.engine, self.keys = "", boot.keys
        self.version = 0
        self.host: Host | None = None
        self.acquirer: Acquirer | None = None
        self._quit = threading.Event()

    def run(self) -> None:
        beating = threading.Thread(target=self._beat_on, daemon=True)
        beating.start()
        try:
            while not isinstance(frame := self.inbox.receive(), p.Quit) and not self.inbox.broken:
                self._handle(frame)
        except zmq.Again:
            pass
        finally:
            self._quit.set()
            beating.join()
            for link in (self.up, *(self.host.links.values() if self.host else ())):
                link.close()
            self.inbox.socket.close()

    def _handle(self, frame: Any) -> None:
        host = self.host
        if host is None:
            if isinstance(frame, p.Setup):
                self._set_up(frame)
        elif isinstance(frame, p.Data):
            with self.turn:
                host.receive(frame)
        elif isinstance(frame, p.Wire):
            self._wire(host, frame)
        elif isinstance(frame, p.Close):
            with self.turn:
                sinks = host.close(frame.session)
            threading.Thread(target=self._close, args=(frame.session, sinks), daemon=True).start()
        elif self.acquirer:
            with self.turn:
                self.acquirer.handle(frame)
                self.turn.notify_all()

    def _set_up(self, setup: p.Setup) -> None:
        self.engine, self.keys = setup.engine, setup.keys
        if not self.boot.supervisor:
            self.inbox.socket.rcvtimeo = _ABANDONED_MS
        try:
            with self.pulse.setting_up():
                plan = Plan(setup.branches, setup.layout, setup.remote)
        except BadInput as error:  # such as a node's file that this host lacks
            self.up.send(p.Log(logging.WARNING, f"The process '{setup.process}' cannot start. {error}"))
            time.sleep(1)  # lets the message leave, and paces the restarts
            raise SystemExit(1) from error
        fitted = {
            name: Fitted(plan.branches[plan.places[name].branch].classes, *parts)
            for name, parts in setup.fitted.items()
        }
        self.host = Host(plan, setup.process, fitted, self.up, self.pulse)
        if setup.process == plan.acquirer:
            self.acquirer = Acquirer(self.host, self.turn, self._quit)

    def _wire(self, host: Host, wire: p.Wire) -> None:
        plan = host.plan
        mine = [name for name, place in plan.places.items() if place.process == host.process]
        targets = {place.process for name in mine for place, _ in plan.consumers(name)} - {host.process}
        with self.turn:
            for process, address in wire.addresses.items():
                old = host.links.get(process)
                if process in targets and (old is None or old.token != address.token):
                    socket = outgoing(
                        self.context, zmq.PUSH, address.endpoint, self.keys if process == REMOTE else None
                    )
                    host.links[process] = Link(socket, address.token)
                    if old:
                        old.close()
        if not self.version:
            with self.pulse.setting_up():
                warm_up(host)
        self.version = wire.version
        self._beat()

    def _close(self, session: str, sinks: list[Any]) -> None:
        status = self.acquirer.close(session) if self.acquirer else None
        for sink in sinks:
            try:
                sink.close()
            except Exception as error:
                self.up.send(p.Log(logging.WARNING, f"{type(sink).__name__} did not close cleanly: {error}"))
        assert self.host
        self.up.send(p.Closed(session, self.host.process, status))

    def _beat_on(self) -> None:
        while True:
            self.pulse.beat()
            self._beat()
            if self.host and REMOTE in self.host.links:
                self.host.links[REMOTE].send(p.Ping())
            if self._quit.wait(p.BEAT_SECONDS):
                return

    def _beat(self) -> None:
        nodes = self.host.progress() if self.host else {}
        feeds = self.acquirer.statuses() if self.acquirer else {}
        dropped = self.inbox.dropped
        self.up.send(
            p.Beat(self.address, self.engine, os.getpid(), self.version, nodes, feeds, dropped, self.boot.blame)
        )


class _Forward(logging.Handler):
    def __init__(self, up: Link) -> None:
        super().__init__()
        self.up = up

    def emit(self, record: logging.LogRecord) -> None:
        self.up.send(p.Log(record.levelno, record.getMessage()))


def _exit_with_parent() -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            # A blocked read of standard input would hang the loading of some DLLs, so look at the pipe instead.
            import _winapi
            import msvcrt

            while _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0), 0):
                time.sleep(p.BEAT_SECONDS)
        while os.read(0, 1):
            pass
    os._exit(0)


def main() -> None:
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)  # the supervisor ends the sessions first, and then us
    if not (line := sys.stdin.buffer.readline()):
        return
    boot = msgspec.json.decode(line, type=Boot)
    pulse = Pulse(os.dup(1), boot.careful)
    os.dup2(2, 1)  # what a node prints must reach neither the pulse nor the engine's JSON
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with pulse.setting_up():
        worker = Worker(boot, zmq.Context(), pulse)
    for package in ("streamer", "replay", "nodes"):
        logging.getLogger(package).addHandler(_Forward(worker.up))
        logging.getLogger(package).setLevel(logging.INFO)
    worker.run()
    os._exit(0)  # threads that wait in liblsl would hold up a normal exit


if __name__ == "__main__":
    main()
