"""Links heal, and carry anything at any speed."""

import math
import socket
import threading
from contextlib import closing, suppress

import numpy as np
import pytest
import zmq
from msgspec import structs

from streamer import client
from streamer.engine.launch import make_plan
from streamer.engine.supervisor.broadcast import Broadcast
from streamer.engine.supervisor.crew import Crew
from streamer.engine.wire.keys import create_keys
from streamer.engine.wire.links import Inbox, Link, new_token
from streamer.engine.wire.plan import REMOTE
from streamer.engine.wire.protocol import Beat
from tests.streams import PATIENCE, in_thread


@pytest.fixture
def pair():
    with zmq.Context() as context, context.socket(zmq.PAIR) as near, context.socket(zmq.PAIR) as far:
        near.linger = far.linger = 0
        near.bind("inproc://pair")
        far.connect("inproc://pair")
        yield near, far


@pytest.mark.parametrize("size", [0, 4092, 4093, 4094, 100_000])
def test_a_message_to_another_host_goes_in_small_frames_and_a_lost_one_shows(pair, size):
    near, far = pair
    token, message = new_token(), np.random.default_rng(size).bytes(size)
    link, inbox = Link(near, token, far=True), Inbox(near, token, bytes)
    for lost in (0, 1):
        link.send(message)
        link.send(b"next")
        frames = [far.recv() for _ in iter(lambda: far.poll(0), 0)]
        assert max(map(len, frames)) < 4200
        for frame in frames[lost:]:
            far.send(frame)
        received = list(iter(lambda: inbox.receive(wait=False), None))
        assert inbox.broken if lost else (received, inbox.broken) == ([message, b"next"], False)


def test_frames_for_another_process_do_not_keep_an_abandoned_worker_waiting(pair):
    near, far = pair
    near.rcvtimeo, stale = 200, Link(far, new_token())

    def ping(stop):
        for _ in range(PATIENCE * 100):
            if stop.wait(0.01):
                return "still pinging"
            stale.send(b"ping")
        return "gave up"

    with in_thread(ping) as result:
        assert Inbox(near, new_token(), bytes).receive() is None
    assert result.get() == "still pinging"


def test_a_worker_that_another_engine_set_up_first_scores_nothing_of_ours(tmp_path):
    create_keys(tmp_path)
    plan, _ = make_plan([], "collect", {}, "grouped", remote=True)
    with socket.create_server(("127.0.0.1", 0)) as deaf, zmq.Context() as context:
        crew = Crew(plan, {}, context, lambda: None, f"tcp://127.0.0.1:{deaf.getsockname()[1] - 1}", str(tmp_path))
        try:
            worker, free = crew.hire(REMOTE, REMOTE), Beat("", new_token(), "", 1, False, {}, {}, 0, "")
            crew.inboxes[1].heard = math.inf
            assert crew.on_beat(free, from_afar=True) is worker
            assert crew.on_beat(structs.replace(free, engine="another", ready=True), from_afar=True) is None
            assert not (worker.ready or worker.link or crew.answers(worker))
            assert crew.on_beat(structs.replace(free, token=new_token()), from_afar=True) is worker
            assert crew.answers(worker)
        finally:
            crew.stop()


def test_a_late_subscriber_gets_nothing_of_an_earlier_sitting():
    with zmq.Context() as context, context.socket(zmq.SUB) as late:
        broadcast = Broadcast(context, "inproc://stream", None, False)
        with broadcast.socket:
            for subject in ("s1", "s10"):
                broadcast.begin_sitting(subject, "monday")
                broadcast.send("prediction", {"subject": subject, "recording": "monday"})
            broadcast.begin_sitting("s1", "tuesday")
            late.connect(broadcast.endpoint)
            late.subscribe(b"prediction/")
            broadcast.greet()
            broadcast.send("prediction", {"subject": "s1", "recording": "monday"})  # its scoring was behind
            assert [late.recv_multipart()[0] for _ in iter(lambda: late.poll(0), 0)] == [b"prediction/s10/"]


class Cable:
    """Relays TCP. Connections that were `cut` carry nothing more, and neither end is told."""

    def __init__(self, port):
        self.door, self._ends, self._live = socket.create_server(("127.0.0.1", 0)), [], set()
        self.endpoint = f"tcp://127.0.0.1:{self.door.getsockname()[1]}"
        threading.Thread(target=self._accept, args=(port,), daemon=True).start()

    def _accept(self, port):
        with suppress(OSError):
            while True:
                ends = self.door.accept()[0], socket.create_connection(("127.0.0.1", port))
                self._ends += ends
                self._live.update(ends)
                for way in (ends, ends[::-1]):
                    threading.Thread(target=self._pump, args=way, daemon=True).start()

    def _pump(self, source, target):
        with suppress(OSError):
            while (data := source.recv(4096)) and source in self._live:
                target.sendall(data)

    def cut(self):
        self._live.clear()

    def close(self):
        for end in (self.door, *self._ends):
            with end, suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


def test_a_subscriber_whose_connection_died_unnoticed_connects_again(monkeypatch):
    monkeypatch.setattr(client, "_SILENT_SECONDS", 0.9)
    with zmq.Context() as context, context.socket(zmq.PUB) as engine:
        engine.linger, sent = 0, [0]

        def publish(stop):
            while not stop.wait(0.02):
                sent[0] += 1
                engine.send_multipart([b"health", b'{"count": %d}' % sent[0]])

        with closing(Cable(engine.bind_to_random_port("tcp://127.0.0.1"))) as cable, in_thread(publish):
            with closing(client.subscribe(cable.endpoint, topics="health", timeout=PATIENCE)) as reports:
                next(reports)
                cable.cut()
                cut_at = sent[0]
                assert next(report for report in reports if report["count"] > cut_at)
