import re
import subprocess
import threading
from contextlib import contextmanager

import pytest
import zmq

from streamer.engine.supervisor.broadcast import Broadcast
from tests.commands import STREAMER
from tests.streamer.monitor.published import health


class ScriptedEngine:
    """The engine's own socket, publishing what a test says: for states that a real engine reaches only by accident."""

    def __init__(self, context):
        self.broadcast = Broadcast(context, "tcp://127.0.0.1:*", None, False)
        self.health = health()  # None for silence
        self.lock, self.stop = threading.Lock(), threading.Event()

    def send(self, message):
        with self.lock:
            self.broadcast.send(message["topic"], message)

    def run(self):
        while not self.stop.wait(0.1):
            with self.lock:
                while self.broadcast.socket.poll(0):
                    self.broadcast.greet()
            if report := self.health:
                self.send(report)


@contextmanager
def attached(endpoint):
    with subprocess.Popen(
        [*STREAMER, "monitor", endpoint, "--port", "0"], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield re.fullmatch(r"The monitor is at (http://127.0.0.1:\d+)\n", process.stderr.readline())[1]
        finally:
            process.kill()
        assert process.stderr.read() == ""


@pytest.fixture(scope="package")
def scripted():
    """With `streamer monitor` attached to it, at `.url`."""
    with zmq.Context() as context:
        engine = ScriptedEngine(context)
        thread = threading.Thread(target=engine.run)
        thread.start()
        try:
            with attached(engine.broadcast.endpoint) as engine.url:
                yield engine
        finally:
            engine.stop.set()
            thread.join()
            engine.broadcast.socket.close(0)
