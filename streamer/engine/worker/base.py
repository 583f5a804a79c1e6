"""A worker's life: it waits for its set-up, beats, and takes frames from its inbox until it is told to quit."""

import gc
import logging
import os
import sys
import threading
import time
from typing import Any

import msgspec
import zmq

from nodes import system
from nodes.errors import BadInput
from streamer.engine.wire import keys
from streamer.engine.wire import protocol as p
from streamer.engine.wire.child import Boot
from streamer.engine.wire.links import NO_TOKEN, Inbox, Link, unbounded
from streamer.engine.wire.remote import listen
from streamer.engine.worker.host import Host
from streamer.engine.worker.pulse import Pulse
from streamer.engine.worker.warming import warm_up

_ABANDONED_MS = 10_000  # a worker on another host starts afresh when its engine is silent for this long


class Worker:
    host: Host

    def __init__(self, boot: Boot, context: zmq.Context[Any], pulse: Pulse | None = None) -> None:
        self.boot, self.context, self.pulse = boot, context, pulse or Pulse(None)
        if boot.supervisor:
            inbox, up = unbounded(context, zmq.PULL), unbounded(context, zmq.PUSH)
            self.endpoint = keys.bind(inbox, boot.endpoint, "the loopback interface")
            up.connect(boot.supervisor[0])
        else:
            self.endpoint, (inbox, up) = boot.endpoint, listen(context, boot.endpoint, boot.keys)
        self.inbox = Inbox(inbox, boot.token, p.ToWorker)
        self.up = Link(up, boot.supervisor[1]) if boot.supervisor else Link(up, NO_TOKEN, far=True)
        self.quit = threading.Event()
        self._engine, self._ready = "", False

    def serve(self) -> None:
        """Calls `warm_up`, and handles what `receive` gives until `quit` is set."""
        raise NotImplementedError

    def headway(self) -> dict[str, p.Headway]:
        return {}

    def sources(self) -> dict[str, p.SourceStatus]:
        return {}

    def well(self) -> bool:
        """Asked once a beat."""
        return True

    def run(self) -> None:
        beating = threading.Thread(target=self._beat_on, daemon=True)
        beating.start()
        try:
            while not self.quit.is_set():
                if isinstance(frame := self.receive(), p.Setup):
                    self._set_up(frame)
                    self.serve()
        finally:
            self.quit.set()
            beating.join()
            if self._engine:
                self.host.close()
            self.up.close()
            self.inbox.socket.close()

    def receive(self, wait: bool = True) -> Any:
        frame = self.inbox.receive(wait)
        if isinstance(frame, p.Quit) or self.inbox.broken or (wait and frame is None):
            self.quit.set()
            return None
        return frame

    def _set_up(self, setup: p.Setup) -> None:
        if not self.boot.supervisor:
            self.inbox.socket.rcvtimeo = _ABANDONED_MS
        try:
            with self.pulse.setting_up():
                self.host = Host(setup, self.context, self.up, self.pulse, self.boot.careful)
        except BadInput as error:  # such as a node's file that this host lacks
            self.up.send(p.Log(logging.WARNING, f"The process '{setup.group}' cannot start. {error}"))
            time.sleep(1)  # lets the message leave, and paces the restarts
            raise SystemExit(1) from error
        self._engine = setup.engine

    def warm_up(self) -> None:
        gc.disable()  # what imports make lives for good, and each search of it for garbage would delay a window
        try:
            with self.pulse.setting_up():
                warm_up(self.host)
        finally:
            gc.freeze()
            gc.enable()
        self._ready = True
        self._beat()

    def _beat_on(self) -> None:
        while not self.quit.is_set():
            if self.well():
                self.pulse.beat()
            self._beat()
            if self._engine:
                self.host.ping()
            self.quit.wait(p.BEAT_SECONDS)

    def _beat(self) -> None:
        who = self.endpoint, self.boot.token, self._engine, os.getpid()
        self.up.send(p.Beat(*who, self._ready, self.headway(), self.sources(), self.inbox.dropped, self.boot.blame))


class _Forward(logging.Handler):
    def __init__(self, up: Link) -> None:
        super().__init__()
        self.up = up

    def emit(self, record: logging.LogRecord) -> None:
        self.up.send(p.Log(record.levelno, record.getMessage().encode(errors="replace").decode()))


def _exit_when_input_closes() -> None:
    system.wait_for_input_to_close()
    os._exit(0)


def main(kind: type[Worker]) -> None:
    system.ignore_stop_signals()  # the supervisor ends the sessions first, and then us
    if not (line := sys.stdin.buffer.readline()):
        return
    boot = msgspec.json.decode(line, type=Boot)
    system.end_with_parent(boot.parent)
    threading.Thread(target=_exit_when_input_closes, daemon=True).start()  # in case the parent has gone already
    pulse = Pulse(os.dup(1))
    os.dup2(2, 1)  # what a node prints must reach neither the pulse nor the engine's JSON
    with pulse.setting_up():
        worker = kind(boot, zmq.Context(), pulse)
    for package in ("streamer", "replay", "nodes"):
        logging.getLogger(package).addHandler(_Forward(worker.up))
        logging.getLogger(package).setLevel(logging.INFO)
    worker.run()
    os._exit(0)  # threads that wait in liblsl would hold up a normal exit
