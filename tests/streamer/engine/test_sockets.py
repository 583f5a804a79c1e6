"""Subscribers, strangers and keys."""

import json
import os
import shutil
import socket
import subprocess

import psutil
import pytest
import zmq

import streamer
from replay.readers import open_recording
from streamer.engine.supervisor.broadcast import QUEUE, Broadcast
from streamer.engine.wire import keys
from streamer.engine.wire.public import topic_of
from tests import commands
from tests.commands import STREAMER
from tests.rig import PATIENCE, Amplifier, Engine, numbered, results


@pytest.fixture
def context():
    class Keeping(zmq.Context):
        def socket(self, kind):
            sockets.append(super().socket(kind))
            return sockets[-1]

    sockets, context = [], Keeping()
    yield context
    context.destroy(linger=0)


def test_topics_escape_the_subject():
    assert topic_of("prediction", "a/b é") == b"prediction/a%2Fb%20%C3%A9/"
    assert not topic_of("prediction", "s10").startswith(topic_of("prediction", "s1"))


def test_a_subscriber_that_never_reads_loses_its_own_messages(context):
    broadcast, idle = Broadcast(context, "inproc://stream", None, False), context.socket(zmq.SUB)
    idle.rcvhwm = 10
    idle.connect(broadcast.endpoint)
    idle.subscribe(b"")
    broadcast.greet()
    for seq in range(20 * QUEUE):
        broadcast.send("prediction", {"subject": "s", "seq": seq})
    held = 0
    while idle.poll(0):
        held += bool(idle.recv_multipart())
    assert 0 < held <= QUEUE + 10


def test_a_late_subscriber_gets_the_state_and_rubbish_is_dropped_and_counted(scoring, subject, context):
    with Amplifier(subject.recording, 60) as amplifier, Engine(*scoring, "--stream", amplifier.name) as engine:
        latest = engine.next("prediction", lambda p: p["status"] == "no_signal", since=0)
        late = context.socket(zmq.SUB)
        late.connect(engine.endpoint)
        late.subscribe(b"prediction/")
        assert late.poll(PATIENCE * 1000)
        assert {**json.loads(late.recv_multipart()[1]), "topic": "prediction"} == latest

        # liblsl's own ports are not ours; ours all listen on loopback.
        processes = psutil.Process(engine.process.pid), *map(psutil.Process, engine.pids)
        ports = [
            c.laddr.port
            for each in processes
            for c in each.net_connections("tcp")
            if c.status == "LISTEN" and c.laddr.ip == "127.0.0.1"
        ]
        kinds = {engine.endpoint: zmq.XSUB, engine.of("health")[-1]["control"]: zmq.DEALER}
        assert len(ports) == 5
        strangers, rubbish = [], (b"", b"\xff" * 40, b'{"action": "explode"}', b"\x02" * 900_000)
        for port in ports:
            with socket.create_connection(("127.0.0.1", port)) as raw:
                raw.sendall(b"GET / HTTP/1.1\r\n\r\n")
            endpoint = f"tcp://127.0.0.1:{port}"
            strangers.append(context.socket(kinds.get(endpoint, zmq.PUSH)))
            strangers[-1].immediate = True
            strangers[-1].connect(endpoint)
        sent = [0]

        def counted(health):
            # An XSUB socket drops what it is given before it is connected, so keep sending.
            for stranger in strangers:
                for frame in rubbish:
                    stranger.send(frame)
            sent[0] += 1
            return health["dropped"] >= len(ports) * len(rubbish)

        while not counted(engine.next("health")):
            assert sent[0] < 20
        assert engine.control("stop", amplifier.name)["state"] == "ended"
        assert engine.finish(interrupt=True)[-1]["label"] == "slowed"


def test_publishing_beyond_loopback_takes_keys_or_an_explicit_flag(scoring):
    error = commands.streamer("run", *scoring, "--idle", "--publish", "tcp://0.0.0.0:5560", status=2).stderr
    assert "--keys" in error
    assert "--publish-open" in error


def test_keys_are_private_and_never_overwritten(tmp_path):
    commands.streamer("keys", tmp_path / "keys")
    before = {path.name: path.read_bytes() for path in (tmp_path / "keys").iterdir()}
    commands.streamer("keys", tmp_path / "keys", status=2)
    assert before == {path.name: path.read_bytes() for path in (tmp_path / "keys").iterdir()}
    assert os.name == "nt" or {path.stat().st_mode & 0o777 for path in (tmp_path / "keys").iterdir()} == {0o600}


class Host:
    """A network namespace of the test's own. It goes when the process that holds it does."""

    def __init__(self):
        script = "ip link set lo up && echo ready && read _"
        self.holder = subprocess.Popen(
            ["unshare", "-n", "sh", "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        assert self.holder.stdout.readline() == b"ready\n"
        self.prefix = ["nsenter", "-t", str(self.holder.pid), "-n"]

    def ip(self, words):
        subprocess.run([*self.prefix, "ip", *words.split()], check=True)

    def start(self, *arguments):
        return subprocess.Popen([*self.prefix, *STREAMER, *map(str, arguments)], stdout=subprocess.PIPE, text=True)


@pytest.fixture
def hosts():
    if (
        not shutil.which("ip")
        or not shutil.which("unshare")
        or subprocess.run(["unshare", "-n", "true"], check=False).returncode
    ):
        pytest.skip("needs root and iproute2, to make network namespaces")
    room, server = Host(), Host()
    with room.holder, server.holder:
        room.ip(f"link add cable type veth peer name cable netns {server.holder.pid}")
        for host, address in ((room, "10.0.0.1/30"), (server, "10.0.0.2/30")):
            host.ip(f"address add {address} dev cable")
            host.ip("link set cable up")
        yield room, server


def test_a_cut_link_loses_nothing_and_only_the_right_key_gets_in(hosts, scoring, model_file, subject_file, tmp_path):
    room, server = hosts
    right, wrong = tmp_path / "right", tmp_path / "wrong"
    keys.create_keys(right), keys.create_keys(wrong)
    shutil.copy(right / "engine.public", wrong)  # so that it is the engine which turns this client away
    public = "tcp://10.0.0.1:5560"
    others = [server.start("subscribe", public, "--json", *key) for key in (("--keys", right), ("--keys", wrong), ())]
    others += [server.start("worker", "tcp://10.0.0.2:5570", "--keys", right)]
    others += [room.start("play", subject_file, "--name", "amp", "--speed", 3)]
    arguments = "--stream", "amp", "--duration", 60, "--worker", "tcp://10.0.0.2:5570", "--keys", right
    try:
        with Engine(*scoring, *arguments, publish=public, prefix=room.prefix) as engine:
            engine.next("prediction")
            marking = [*server.prefix, *STREAMER, "control", "mark", "amp", "--text", "afar", "--engine", public]
            subprocess.run([*marking, "--keys", right], check=True)
            room.ip("link set cable down")
            for _ in range(10):  # one a second
                health = engine.next("health")
            room.ip("link set cable up")
            live = engine.finish()
    finally:
        for other in others:
            commands.interrupt(other)
        admitted, wrong_key, no_key, *_ = (other.communicate()[0] for other in others)
    (record,) = (tmp_path / "records").iterdir()
    assert max(node["backlog"] for node in health["nodes"]) > 5
    assert not health["overload"]  # a host that is down has its own warning
    assert numbered(live)
    assert open_recording(record).seconds == 60
    assert results(live) == results(streamer.replay(record, model_file))
    assert [event["text"] for event in engine.of("event")] == ["afar"]
    assert json.loads(admitted.splitlines()[0]) in live
    assert (wrong_key, no_key) == ("", "")


def test_an_engine_that_publishes_openly_takes_no_command_from_another_host(hosts):
    (room, server), public = hosts, "tcp://10.0.0.1:5560"
    with Engine("--idle", "--no-record", "--publish-open", publish=public, prefix=room.prefix) as engine:
        assert engine.next("health", since=0)["control"].startswith("tcp://127.0.0.1:")
        stopping = [*server.prefix, *STREAMER, "control", "stop", "s01", "--engine", public]
        assert "on its own machine only" in subprocess.run(stopping, capture_output=True, text=True, check=False).stderr


@pytest.mark.parametrize("address", ["0.0.0.0", "127.0.0.1"])
def test_keys_serve_on_the_engines_own_host_whether_it_needs_them_or_not(hosts, tmp_path, address):
    room, _ = hosts
    keys.create_keys(tmp_path)
    arguments = "--idle", "--no-record", "--keys", tmp_path
    with Engine(*arguments, publish=f"tcp://{address}:5560", prefix=room.prefix) as engine:
        engine.next("health", since=0)
        stopping = [*room.prefix, *STREAMER, "control", "stop", "s01", "--keys", tmp_path]
        assert "has no session" in subprocess.run(stopping, capture_output=True, text=True, check=False).stderr
