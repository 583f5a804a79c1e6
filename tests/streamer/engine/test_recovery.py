"""No one crash loses a recording or changes a score."""

import random
import shutil
import subprocess
from contextlib import closing

import numpy as np
import pytest

import streamer
from nodes.messages import Gap, Samples
from replay.readers import open_recording
from replay.recording import from_array
from replay.records.reading import read_results
from replay.simulator import CHANNELS
from tests import commands
from tests.rig import PATIENCE, Amplifier, Engine, numbered, results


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


def test_without_a_record_scoring_goes_on_after_either_process_dies(model_file, long_recording):
    with Amplifier(long_recording, 10) as amplifier:
        with Engine("--model", model_file, "--no-record", "--stream", amplifier.name) as engine:
            for node in ("score", "inlet"):
                before = engine.next("prediction", lambda p: p["status"] == "ok")
                (worker := engine.worker_of(node)).kill()
                worker.wait(PATIENCE)
            engine.next("prediction", lambda p: p["clean_seconds"] > before["clean_seconds"] + 30)
            assert numbered(engine.finish(interrupt=True))


def test_resume_carries_on_after_the_whole_engine_was_killed(scoring, model_file, long_recording, tmp_path):
    with Amplifier(long_recording, 5) as amplifier:
        with Engine(*scoring, "--stream", amplifier.name, "--subject", "s01") as first:
            last = first.next("prediction", lambda p: p["t"] > 15)
            first.kill()
        assert open_recording(the_record(tmp_path)).seconds >= last["t"]
        with Engine(*scoring, "--resume") as second:
            second.next("prediction", lambda p: p["clean_seconds"] > last["clean_seconds"] + 10)
            second.finish(interrupt=True)
    record = the_record(tmp_path)
    live = list({p["seq"]: p for p in first.of("prediction") + second.of("prediction")}.values())
    assert numbered(live)
    assert {(p["subject"], p["session"]) for p in live} == {("s01", last["session"])}
    assert results(live) == results(streamer.replay(record, model_file))
    assert sum(isinstance(block, Gap) for block in open_recording(record).blocks()) == 1
    assert (
        "No session"
        in commands.streamer("run", *scoring, "--resume", "--publish", "tcp://127.0.0.1:*", status=2).stderr
    )


@pytest.mark.parametrize("how", ["raise", "crash"])
def test_a_node_that_keeps_failing_stops_one_subjects_scoring_and_no_recording(faulty_model, subject, tmp_path, how):
    spiked = subject.data.copy()
    spiked[30 * 250] = 1e7
    with Amplifier(from_array(spiked, 250, CHANNELS), 30) as a, Amplifier(subject.recording, 30) as b:
        arguments = (
            "--stream",
            a.name,
            b.name,
            "--subject",
            "hit",
            "well",
            "--duration",
            60,
            "--record",
            tmp_path / "records",
        )
        with Engine("--model", faulty_model(how), *arguments, cwd=tmp_path) as engine:
            engine.finish(status=1)
    hit, well = engine.of("prediction", subject="hit"), engine.of("prediction", subject="well")
    assert numbered(hit) and numbered(well)
    assert (hit[-1]["label"], well[-1]["label"]) == (None, "slowed")
    assert "'faulty' keeps failing" in hit[-1]["reason"]
    assert [open_recording(record).seconds for record in (tmp_path / "records").iterdir()] == [60, 60]


def test_a_full_disk_is_reported_and_scoring_goes_on(model_file, subject, tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"], check=False).returncode:
        pytest.skip("needs a mount namespace, to make a small disk")
    disk, kept = tmp_path / "disk", tmp_path / "records"
    disk.mkdir()
    script = 'mount -t tmpfs -o size=256k none "$1"; a=$1 b=$2; shift 2; "$@"; s=$?; cp -r "$a" "$b"; exit $s'
    small_disk = "unshare", "-rm", "sh", "-c", script, "sh", disk, kept
    with Amplifier(subject.recording, 20) as amplifier:
        with Engine(
            "--model", model_file, "--record", disk, "--stream", amplifier.name, "--duration", 60, prefix=small_disk
        ) as engine:
            engine.next("health", lambda h: any(s["record_error"] and s["state"] == "running" for s in h["sessions"]))
            live = engine.finish(status=1)
    assert "No space left" in engine.log
    assert numbered(live)
    assert (live[-1]["t"], live[-1]["label"]) == (60, "slowed")
    recorded = samples_in(open_recording(the_record(tmp_path)))
    assert len(recorded) > 2000
    assert np.array_equal(recorded, subject.data[: len(recorded)].astype(np.float32))
