"""No one crash loses a recording or changes a score."""

import random
import re
import shutil
import subprocess
from contextlib import closing
from itertools import groupby

import numpy as np
import psutil
import pytest
from msgspec import structs

import streamer
from nodes.messages import End, Samples
from replay.readers import open_recording
from replay.recording import from_array
from replay.records.contents import describe_channels
from replay.records.listing import list_records
from replay.records.reading import read_header, read_results
from replay.records.writing import RecordWriter
from replay.simulator import CHANNELS, simulate
from streamer.engine.supervisor.crew import FALSE_STARTS
from streamer.offline import predict
from tests import commands, faults
from tests.replay.records.test_records import HEADER
from tests.rig import PATIENCE, Amplifier, Engine, numbered, results
from tests.streamer.engine.test_taking_up import MAKE


def the_record(tmp_path):
    (record,) = (tmp_path / "records").iterdir()
    return record


def samples_in(recording):
    return np.concatenate([block.data for block in recording.blocks() if isinstance(block, Samples)])


def until_final(messages):
    for message in messages:
        yield message
        if message["final"]:
            return


def test_killed_and_hung_workers_change_no_score(scoring, model_file, long_recording, tmp_path):
    chance = random.Random(0)
    with Engine(*scoring, "--stream", tmp_path.name) as engine:
        with closing(streamer.subscribe(engine.endpoint, timeout=PATIENCE)) as subscriber:
            engine.worker_of("score")
            with Amplifier(long_recording, 10, tmp_path.name):
                for harm in ("kill", "kill", "suspend", "kill"):
                    worker = engine.worker_of("score")
                    goal = engine.next("prediction")["seq"] + chance.randrange(1, 8)
                    engine.next("prediction", lambda p, goal=goal: p["seq"] >= goal, since=0)
                    getattr(worker, harm)()
                    worker.wait(PATIENCE)
                engine.next("prediction")
                live = engine.finish(interrupt=True)
            heard = list(until_final(subscriber))
    assert numbered(live)
    assert heard == live
    assert {node["name"]: node["restarts"] for node in engine.of("health")[-1]["nodes"]}["score"] == 4
    assert results(live) == results(streamer.replay(the_record(tmp_path), model_file))
    recorded = samples_in(open_recording(the_record(tmp_path)))
    assert np.array_equal(recorded, samples_in(long_recording)[: len(recorded)].astype(np.float32))


def test_a_killed_acquirer_leaves_a_gap_of_the_right_length(scoring, model_file, long_recording, tmp_path):
    with Amplifier(long_recording, 5) as amplifier, Engine(*scoring, "--stream", amplifier.name) as engine:
        engine.next("prediction", lambda p: p["t"] > 12)
        engine.worker_of("inlet").kill()
        gap = engine.next("event")
        engine.next("prediction", lambda p: p["t"] > gap["end"] + 4)
        live = engine.finish(interrupt=True)
    record = the_record(tmp_path)
    assert numbered(live)
    assert [p["seq"] for topic, p in read_results(record) if topic == "prediction"] == [p["seq"] for p in live]
    assert results(live) == results(streamer.replay(record, model_file))
    after = samples_in(open_recording(record))[round(gap["start"] * 250) :]
    assert np.array_equal(after, samples_in(long_recording)[round(gap["end"] * 250) :][: len(after)].astype(np.float32))


TOPICS = "prediction", "segment", "quality", "picture", "event"


def each_numbered(messages):
    seqs = [[message["seq"] for message in messages if message["topic"] == topic] for topic in TOPICS]
    return all(numbers and numbers == list(range(len(numbers))) for numbers in seqs)


def test_without_a_record_a_crash_undoes_nothing_that_the_operator_did(model_file, long_recording):
    with Amplifier(long_recording, 10) as amplifier:
        arguments = "--model", model_file, "--no-record", "--stream", amplifier.name, "--subject", "s"
        with Engine(*arguments, topics=",".join(("health", *TOPICS))) as engine:
            engine.next("prediction", lambda p: p["status"] == "ok", since=0)
            reset, paused = (engine.control(action, "s")["t"] for action in ("reset", "pause"))
            (worker := engine.worker_of("inlet")).kill()
            worker.wait(PATIENCE)
            engine.control("mark", "s", text="while it recovers")
            gap = engine.next("event", lambda event: event["kind"] == "gap", since=0)
            assert engine.session("s", lambda session: session["t"] > gap["end"] + 4)["state"] == "paused"
            resumed = engine.control("resume", "s")["t"]
            first = engine.next("prediction", lambda p: p["t"] > resumed, since=0)
            live = engine.finish(interrupt=True)
    assert not [p for p in live if paused < p["t"] < resumed and p["status"] != "no_signal"]
    assert first["t"] < resumed + 4
    assert first["clean_seconds"] <= 2 + paused - reset
    assert sorted(event["kind"] for event in engine.of("event")) == ["gap", "mark", "pause", "reset"]
    assert each_numbered(engine.messages)


def test_resume_carries_on_with_what_it_can_and_names_the_rest(scoring, model_file, long_recording, tmp_path):
    topics = ",".join(("health", *TOPICS))
    with Amplifier(long_recording, 5) as amplifier:
        with Engine(*scoring, "--stream", amplifier.name, "--subject", "s01", topics=topics) as first:
            last = first.next("prediction", lambda p: p["t"] > 15, since=0)
            first.control("mark", "s01", text="before")
            paused = first.control("pause", "s01")["t"]
            judged = first.next("quality", lambda quality: quality["paused"] and quality["end"] > paused + 5)
            first.kill()
        record = the_record(tmp_path)
        assert open_recording(record).seconds >= last["t"]
        (tmp_path / "records" / "rubbish.eegrec").write_bytes(b"x")
        other = structs.replace(read_header(record), subject="s02", session="x", stream="y", identity={}, models=[])
        RecordWriter(tmp_path / "records" / "other.eegrec", other).close()
        with Engine(*scoring, "--resume", topics=topics) as second:
            second.session("s01", lambda session: session["state"] == "paused")
            second.control("resume", "s01")
            second.next("prediction", lambda p: p["clean_seconds"] > last["clean_seconds"] + 6)
            second.finish(interrupt=True)
    assert set(judged["channels"]) == set(CHANNELS)
    assert "rubbish.eegrec is not resumed" in second.log
    assert re.search("'s02' .* is not resumed: it needs the same --model", second.log)
    # The kill may fall between a message's being printed and its being noted in the record.
    once = {(m["topic"], m["seq"]): m for m in first.messages + second.messages if m["topic"] in TOPICS}
    live = [message for message in once.values() if message["topic"] == "prediction"]
    assert each_numbered(once.values())
    assert sorted(m["kind"] for m in once.values() if m["topic"] == "event") == ["gap", "mark", "pause"]
    assert {(p["subject"], p["session"]) for p in live} == {("s01", last["session"])}
    assert results(live) == results(streamer.replay(record, model_file))
    again = commands.streamer("run", *scoring, "--resume", "--publish", "tcp://127.0.0.1:*", status=2)
    assert "No session" in again.stderr


def test_resume_scores_a_session_that_had_ended_before_its_scoring_did(scoring, model_file, subject, tmp_path):
    signal, models = subject.recording.signal, [{"id": streamer.load(model_file).id}]
    header = structs.replace(
        HEADER, rate=signal.rate, channels=describe_channels(signal), identity=MAKE | {"uid": "1"}, models=models
    )
    writer = RecordWriter(tmp_path / "records" / "a.eegrec", header)
    writer.add_event(Samples(subject.data), 0.0)
    writer.add_event(End(60.0), 60.0)
    writer.close()
    with Engine(*scoring, "--resume") as engine:
        live = engine.finish()
    assert numbered(live)
    assert results(live) == results(streamer.replay(writer.path, model_file))
    (record,) = list_records(tmp_path / "records")
    assert (record.ending, record.predictions[0].label) == ("ended", "slowed")


def test_a_full_disk_is_reported_and_scoring_goes_on(model_file, subject, tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"], check=False).returncode:
        pytest.skip("needs a mount namespace, to make a small disk")
    disk, kept = tmp_path / "disk", tmp_path / "records"
    disk.mkdir()
    script = 'mount -t tmpfs -o size=256k none "$1"; a=$1 b=$2; shift 2; "$@"; s=$?; cp -r "$a" "$b"; exit $s'
    small_disk = "unshare", "-rm", "sh", "-c", script, "sh", disk, kept
    with Amplifier(subject.recording, 20) as amplifier:
        with Engine(
            "--model", model_file, "--record", disk, "--stream", amplifier.name, "--duration", 61, prefix=small_disk
        ) as engine:
            engine.session(amplifier.name, lambda session: session["record_error"] and session["t"] == 60)
            assert engine.control("stop", amplifier.name)["record_error"]
            live = engine.finish(status=1)
    assert "No space left" in engine.log
    assert numbered(live)
    assert (live[-1]["t"], live[-1]["label"]) == (60, "slowed")
    recorded = samples_in(open_recording(the_record(tmp_path)))
    assert len(recorded) > 2000
    assert np.array_equal(recorded, subject.data[: len(recorded)].astype(np.float32))


def test_an_electrode_comes_off_and_returns_under_hum_while_scoring_is_killed(scoring, model_file, tmp_path):
    rng, clean = np.random.default_rng(0), simulate(77, "slowed", seconds=600).data
    data = faults.spoil(
        faults.hum_on_all(clean, 250, rng, 60, faults.HARMONICS), [8], "railed", rng, slice(3300, 12_600)
    )
    with Engine(*scoring, "--stream", tmp_path.name) as engine:
        worker = engine.worker_of("score")
        with Amplifier(from_array(data, 250, CHANNELS), 20, tmp_path.name):
            engine.next("prediction", lambda p: p["t"] > 24 and p["without"], since=0)
            worker.kill()
            engine.next("prediction", lambda p: p["t"] > 60, since=0)
            live = [p for p in engine.finish(interrupt=True) if p["status"] != "no_signal"]
    assert [lost for lost, _ in groupby(p["without"] for p in live)] == [[], ["C3"], []]
    assert {p["label"] for p in live if p["t"] > 12} == {"slowed"}
    record, model = the_record(tmp_path), streamer.load(model_file)
    assert results(live) == results(streamer.replay(record, model))
    for chunk in (7, 100_000):
        assert [p.scores for p in predict(open_recording(record), model, chunk)] == [p["scores"] for p in live]


def test_a_process_is_given_up_only_if_it_cannot_catch_up(watching, subject, tmp_path):
    def scorers(restarts):
        def back(health):
            node = next(each for each in health["nodes"] if each["name"] == "faulty")
            return (node["state"], node["restarts"]) == ("running", 2 * restarts)

        processes = engine.next("health", back)["processes"]
        return [psutil.Process(each["pid"]) for each in processes if each["load"] is not None]

    with Amplifier(subject.recording, 1) as amplifier:
        streams = "--stream", amplifier.name, "absent", "--subject", "silent", "waiting"
        with Engine(*watching, *streams, "--scorers", 2, topics="health,quality") as engine:
            engine.next("quality", since=0)
            amplifier.stop.set()  # so no signal brings a checkpoint
            for restarts in range(FALSE_STARTS + 1):
                for process in scorers(restarts):
                    process.kill()
            last = scorers(FALSE_STARTS + 1)
            assert "Giving up" not in engine.log
            (tmp_path / "faulty.py").write_text("import os; os._exit(4)")
            for process in last:
                process.kill()
            for name in ("silent", "waiting"):
                assert "cannot be kept running" in engine.session(name, lambda session: session["error"])["error"]
            engine.finish(status=1, interrupt=True)
    assert [record.ending for record in list_records(tmp_path / "records")] == ["ended"]
