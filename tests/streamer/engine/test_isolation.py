"""One fault touches one session."""

import errno
import os
import signal
import socket
import subprocess
from contextlib import ExitStack

import pytest

import streamer
from nodes.hints import Hints
from replay.readers import open_recording
from replay.recording import from_array
from replay.records.listing import list_records
from replay.simulator import CHANNELS
from streamer.engine.launch import make_plan
from streamer.engine.supervisor.loop import Network, Supervisor
from streamer.engine.supervisor.orders import Clinic, prepare_folder
from streamer.engine.supervisor.session import Source, State
from streamer.engine.wire import child, keys
from streamer.engine.wire.links import new_token
from streamer.graph.graph import build_graph
from streamer.model import Model
from tests.clinic.parts import Disk
from tests.commands import STREAMER, interrupt, linux_only
from tests.rig import PATIENCE, Amplifier, Engine, eventually, numbered, results

VOLTS = {"well": 0, "raises": 1, "exits": 2, "crashes": 3, "slow": 4, "hangs": 5, "spins": 6}  # see `Faulty`


def amplifier(subject, fault, speed, since=0):
    data = subject.data.copy()
    data[since * 250 :, 0] += 1e6 * VOLTS[fault]
    return Amplifier(from_array(data, 250, CHANNELS), speed)


def test_a_node_that_keeps_failing_stops_one_subjects_scoring_and_no_recording(
    model_file, faulty_node, subject, tmp_path
):
    model = streamer.load(model_file)
    table = model.graph.table()
    table["nodes"]["faulty"] = {"type": faulty_node, "input": "inlet"}
    table["nodes"]["contact"]["input"] = "faulty"
    Model(build_graph("faulty", table), model.classes, model.fitted).save(tmp_path / "faulty.model")
    faults = "well", "raises", "exits", "crashes"
    with ExitStack() as stack:
        streams = [stack.enter_context(amplifier(subject, fault, 30, since=30)).name for fault in faults]
        arguments = "--stream", *streams, "--subject", *faults, "--duration", 60, "--scorers", 2
        engine = stack.enter_context(Engine("--model", tmp_path / "faulty.model", *arguments, cwd=tmp_path))
        engine.finish(status=1)
    records = {record.header.subject: record for record in list_records(tmp_path / "records")}
    assert [records[fault].seconds for fault in faults] == [60] * 4
    for fault in faults:
        live = engine.of("prediction", subject=fault)
        assert numbered(live)
        if fault == "well":
            assert results(live) == results(streamer.replay(records[fault].path, model))
        else:
            assert live[-1]["label"] is None
            assert "'faulty' keeps failing" in live[-1]["reason"]
    assert "SystemExit: too large" in engine.session("exits")["error"]


def test_a_slow_session_is_announced_and_set_apart_while_the_others_go_on(watching, subject):
    with ExitStack() as stack:
        slow, first, second, late = (stack.enter_context(amplifier(subject, f, 2)) for f in ("slow", *["well"] * 3))
        arguments = "--stream", slow.name, first.name, second.name, "--subject", "slow", "first", "second"
        engine = stack.enter_context(Engine(*watching, *arguments, topics="health,quality"))
        assert engine.next("health", lambda health: health["overload"], since=0)
        alone = engine.next("health", lambda h: ["slow"] in [p["subjects"] for p in h["processes"]] and h["overload"])
        assert "All signal is still being recorded" in alone["overload"]
        assert "past its capacity" in engine.control("start", "late", stream=late.name)["overload"]
        now = engine.session("slow")["t"]
        for name in ("first", "second"):
            engine.next("quality", lambda q, name=name: q["subject"] == name and q["end"] > now, since=0)
            assert [q["seq"] for q in engine.of("quality", subject=name)][:3] == [0, 1, 2]
        assert all(q["end"] < now for q in engine.of("quality", subject="slow"))


def test_slow_nodes_in_the_acquiring_process_are_announced_too(watching, subject):
    with amplifier(subject, "slow", 2) as slow:
        with Engine(*watching, "--stream", slow.name, "--processes", "single") as engine:
            assert "past its capacity" in engine.next("health", lambda health: health["overload"], since=0)["overload"]


def test_a_slow_session_that_is_closing_is_not_moved_away_from_the_process_that_it_waits_for():
    with Supervisor(*make_plan([], "collect", {}, "grouped"), Network(scorers=2)) as supervisor:
        sessions, clinic = supervisor.sessions, Clinic(Hints(), None)
        slow, gone, well = (sessions.start(clinic.order(name, name)) for name in ("slow", "gone", "well"))
        lane = slow.lane
        assert lane is well.lane
        for reading in range(4):
            lane.gauges[slow.id].add(spent=reading, behind=2 + reading)
            lane.gauges[well.id].add(spent=0, behind=2 + reading)
        sessions.finish(gone)
        slow.source = Source.ATTACHED
        sessions.finish(slow)
        sessions.tick()
        assert (slow.state, slow.lane) == (State.CLOSING, lane)


def test_a_node_that_hangs_in_the_acquiring_process_costs_nobody_a_sample(watching, subject, tmp_path):
    with amplifier(subject, "hangs", 20, since=4) as hit, amplifier(subject, "well", 20) as well:
        arguments = "--stream", hit.name, well.name, "--subject", "hit", "well", "--duration", 60
        with Engine(*watching, *arguments, "--processes", "single") as engine:
            engine.finish(status=1)
    assert [bool(engine.session(name)["error"]) for name in ("hit", "well")] == [True, False]
    assert [open_recording(record).seconds for record in (tmp_path / "records").iterdir()] == [60, 60]


@linux_only
def test_no_worker_outlives_a_killed_supervisor_even_inside_a_call_to_c(watching, subject):
    with amplifier(subject, "spins", 5) as stuck, Engine(*watching, "--stream", stuck.name) as engine:
        engine.worker_of("faulty")
        engine.says("stuck")
        engine.process.kill()
        engine.finish(status=-9)


@linux_only
def test_a_blocked_write_and_bad_requests_touch_no_other_session(watching, subject, tmp_path):
    disk = Disk(tmp_path)
    os.mkfifo(tmp_path / "pipe.toml")
    with amplifier(subject, "well", 2) as a, amplifier(subject, "well", 2) as b:
        arguments = "--stream", a.name, b.name, "--subject", "a", "b"
        with Engine(*watching, *arguments, env=disk.env, topics="health,quality") as engine:
            engine.session("b", lambda session: session["t"])
            disk.fail("blocked", "b")
            blocked = engine.session("b", lambda session: session["record_error"])
            for hints in ({"device": "ш" * 130}, {"device": str(tmp_path / "pipe.toml")}, {"device": "a\0/"}, {"x": 1}):
                with pytest.raises(streamer.BadInput) as refusal:
                    engine.control("start", "c", stream="any", **hints)
                assert "did not answer" not in str(refusal.value)
            for name in "ab":
                engine.next("quality", lambda q, name=name: q["subject"] == name and q["end"] > blocked["t"], since=0)
            assert not engine.session("a")["record_error"]
            disk.mend("blocked")
            engine.finish(interrupt=True)
    assert [record.ending for record in list_records(tmp_path / "records")] == ["ended", "ended"]


def test_the_next_patient_is_recorded_while_the_scoring_host_is_down(watching, subject, tmp_path):
    keys.create_keys(tmp_path / "keys")
    with socket.create_server(("127.0.0.1", 0)) as deaf, amplifier(subject, "well", 2) as amp:
        worker = "--worker", f"tcp://127.0.0.1:{deaf.getsockname()[1] - 1}", "--keys", tmp_path / "keys"
        with Engine(*watching, *worker, "--stream", amp.name, "--subject", "first") as engine:
            engine.session("first", lambda session: session["t"])
            assert engine.control("stop", "first")["state"] == "ending"
            engine.control("start", "second", stream=amp.name)
            engine.session("second", lambda session: session["t"])
            engine.finish(status=1, interrupt=True)
    records = list_records(tmp_path / "records")
    assert [(record.header.subject, record.ending) for record in records] == [("first", "ended"), ("second", "ended")]
    assert all(record.seconds and "before scoring had caught up" in record.note for record in records)


@linux_only
def test_closed_and_unread_output_stalls_neither_the_engine_nor_its_exit(watching, subject, tmp_path):
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    os.write(writing, bytes(1 << 20))  # as much as fits
    os.set_blocking(writing, True)
    with amplifier(subject, "well", 30) as amp, open(reading, "rb"), open(writing, "wb") as full:
        command = [*STREAMER, "run", *watching, "--stream", amp.name, "--publish", "tcp://127.0.0.1:*"]
        with subprocess.Popen(["sh", "-c", 'exec "$@" >&-', "sh", *command], stderr=full) as engine:
            folder = tmp_path / "records"
            scored = eventually(lambda: any(b'"of":"quality","ordinal":20' in p.read_bytes() for p in folder.glob("*")))
            interrupt(engine)
            assert engine.wait(PATIENCE) == 0
    assert scored
    assert [record.ending for record in list_records(folder)] == ["ended"]


def test_a_worker_is_not_taken_for_hung_because_its_parent_slept(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(child, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    silent = child.Child("tabnanny", child.Boot(new_token(), None), lambda: None)  # any module that has no pulse
    try:
        now[0] = 10 * child.SETUP_SECONDS
        assert not silent.hung()
        while not silent.hung():
            now[0] += 1
        assert now[0] >= 11 * child.SETUP_SECONDS
    finally:
        silent.kill()


@linux_only
def test_closing_the_terminal_ends_the_sessions_properly(watching, subject, tmp_path):
    with amplifier(subject, "well", 2) as amp, Engine(*watching, "--stream", amp.name) as engine:
        engine.session(amp.name, lambda session: session["t"])
        os.killpg(engine.process.pid, signal.SIGHUP)  # as a terminal tells its whole foreground group
        engine.finish()
    assert "Recovering" not in engine.log
    assert [record.ending for record in list_records(tmp_path / "records")] == ["ended"]


def test_an_unwritable_folder_is_refused_after_one_try(tmp_path, monkeypatch):
    tries = []

    def denied(path, *arguments):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch, pytest.raises(streamer.BadInput, match=r"Access is denied.*--record"):
        patch.setattr(os, "open", denied)
        prepare_folder(tmp_path)
    assert len(tries) == 1
