import os
import re
import socket
from http.client import HTTPConnection

import psutil

from replay.records.reading import open_record
from replay.simulator import simulate
from tests.commands import streamer
from tests.rig import PATIENCE, Amplifier, Engine


def test_a_port_in_use_is_named_and_the_recording_goes_on(model_file, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, Amplifier(simulate(1001, seconds=20).recording, 20) as source:
        port = str(taken.getsockname()[1])
        arguments = "--model", model_file, "--stream", source.name, "--record", tmp_path, "--monitor"
        with Engine(*arguments, env=os.environ | {"STREAMER_MONITOR_PORT": port}) as engine:
            engine.says(rf"port {port} is in use.*The engine goes on")
            engine.next("health", lambda health: any(s["t"] >= 20 for s in health["sessions"]), since=0)
            taken.close()
            engine.says(rf"The monitor is at http://127.0.0.1:{port}\n")
            children = psutil.Process(engine.process.pid).children()
            assert engine.finish(interrupt=True)[-1]["final"]
    assert open_record(next(tmp_path.glob("*.eegrec"))).seconds == 20
    assert not any(child.is_running() for child in children)


def test_the_monitor_does_not_outlive_a_killed_engine(model_file):
    with Engine(
        "--model", model_file, "--no-record", "--monitor", env=os.environ | {"STREAMER_MONITOR_PORT": "0"}
    ) as engine:
        connection = HTTPConnection(engine.says(r"The monitor is at http://(\S+)")[1], timeout=PATIENCE)
        connection.request("GET", "/")
        assert b"EEG monitor" in connection.getresponse().read()
        engine.process.kill()
        assert connection.sock.recv(1) == b""
        connection.close()


def test_replay_waits_for_the_monitor_and_keeps_standard_output_for_json(model_file, cohort):
    arguments = cohort.with_name("sim01.edf"), "--model", model_file, "--monitor", "--json"
    result = streamer("replay", *arguments, env=os.environ | {"STREAMER_MONITOR_PORT": "0"})
    assert re.search(r"The monitor is at http://127.0.0.1:\d+\n", result.stderr)
    assert {line[0] for line in result.stdout.splitlines()} == {"{"}


def test_the_command_names_what_is_wrong(scripted):
    endpoint, port = scripted.broadcast.endpoint, scripted.url.rpartition(":")[2]
    assert "Choose another with --port" in streamer("monitor", endpoint, "--port", port, status=2).stderr
    assert "tcp://ADDRESS:PORT" in streamer("monitor", "5560", "--port", "0", status=2).stderr
