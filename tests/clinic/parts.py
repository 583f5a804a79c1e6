"""The clinic's amplifiers, its disk, and a plain subscriber."""

import json
import os
import threading
import time
from pathlib import Path

import numpy as np
import zmq

from replay.simulator import CHANNELS, simulate
from tests.streams import outlet

RATE, CHUNK = 250, 50
PATIENT, COUNTER = len(CHANNELS), len(CHANNELS) + 1  # two more channels say whose a sample is, and which


class Room:
    """An amplifier that nothing tells from the others. It samples on while it is unplugged."""

    def __init__(self, name, seed, speed):
        self.name, self.speed, self.patient = name, speed, 0
        self.subject = None  # of the session that has the room
        self._data = simulate(seed, ("typical", "slowed")[seed % 2], 60, artifact_every=20).data
        self._outlet, self._closed = None, threading.Event()
        self.plug()
        self._thread = threading.Thread(target=self._send)
        self._thread.start()

    @property
    def plugged(self):
        return self._outlet is not None

    def plug(self):
        self._outlet = outlet(self.name, labels=(*CHANNELS, "Status", "Counter"))
        self.address = f"{self.name}@{self._outlet.get_info().uid()[:8]}"

    def unplug(self):
        self._outlet = None

    def _send(self):
        began, first = time.monotonic(), 0
        while not self._closed.wait(began + first / RATE / self.speed - time.monotonic()):
            counts = first + np.arange(CHUNK)
            if sender := self._outlet:
                chunk = np.c_[self._data[counts % len(self._data)], np.full(CHUNK, self.patient), counts]
                sender.push_chunk(chunk, (1 + counts / RATE).tolist())
            sender, first = None, first + CHUNK

    def close(self):
        self._closed.set()
        self._thread.join()
        self.unplug()


class Disk:
    """Turns on the faults of site/sitecustomize.py, for an engine that was started with `env`."""

    def __init__(self, folder):
        self._folder = folder / "faults"
        self._folder.mkdir()
        self.env = os.environ | {"PYTHONPATH": str(Path(__file__).with_name("site")), "DISK_FAULTS": str(self._folder)}

    def fail(self, fault, subject=""):
        (self._folder / "next").write_text(subject)
        (self._folder / "next").replace(self._folder / fault)

    def mend(self, fault):
        (self._folder / fault).unlink(missing_ok=True)


class Subscriber:
    """Keeps every message, repeats included, through the engine's restarts."""

    def __init__(self, endpoint):
        self.messages, self._closed = [], threading.Event()
        self._thread = threading.Thread(target=self._listen, args=(endpoint,))
        self._thread.start()

    def _listen(self, endpoint):
        with zmq.Context() as context, context.socket(zmq.SUB) as socket:
            socket.linger = 0
            socket.connect(endpoint)
            socket.subscribe(b"")
            socket.subscribe(b"trace")
            while socket.poll(200) or not self._closed.is_set():
                if socket.poll(0):
                    topic, body = socket.recv_multipart()
                    message = json.loads(body) | {"topic": topic.decode().partition("/")[0]}
                    self.messages.append(
                        message | {"data": hash(str(message.get("data")))}
                    )  # or they would fill memory

    def close(self):
        self._closed.set()
        self._thread.join()
