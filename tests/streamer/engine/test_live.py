"""From an amplifier to a subscriber, over real LSL and ZeroMQ."""

import json
import os
import socket
import subprocess
import time
from contextlib import closing
from itertools import takewhile

import numpy as np
import psutil
import pytest

import streamer
from nodes.hints import Hints
from nodes.messages import Gap, Mark, Samples
from replay.cohorts import read_cohort
from replay.readers import open_recording
from replay.recording import from_array
from replay.records.reading import read_header, read_results
from replay.simulator import CHANNELS, simulate
from streamer.engine.supervisor.orders import Clinic, prepare_folder
from tests import commands
from tests.commands import STREAMER
from tests.rig import PATIENCE, Amplifier, Engine, numbered, results
from tests.streams import listening, outlet, unique


def test_a_real_subject_scores_the_same_over_lsl_as_from_the_file(data, tmp_path):
    *training, held_out = read_cohort(data / "depression" / "cohort.csv")
    streamer.train([(entry.source, entry.subject, entry.label) for entry in training]).save(tmp_path / "real.model")
    arguments = "--model", tmp_path / "real.model", "--stream", tmp_path.name, "--duration", 90, "--no-record"
    with Engine(*arguments) as engine:
        listening = [*STREAMER, "subscribe", engine.endpoint, "--json", "--topics", "health,prediction"]
        playing = [*STREAMER, "play", held_out.source, "--name", tmp_path.name, "--speed", "60"]
        with subprocess.Popen(listening, stdout=subprocess.PIPE) as subscriber:
            subscriber.stdout.readline()  # it is connected, so the engine cannot end before it hears
            with subprocess.Popen(playing) as player:
                final = next(message for message in map(json.loads, subscriber.stdout) if message.get("final"))
                subscriber.terminate()
                player.terminate()
        engine.finish()
    assert final["scores"] == pytest.approx(
        streamer.replay(held_out.source, tmp_path / "real.model")[-1]["scores"], abs=1e-4
    )


@pytest.mark.parametrize(("layout", "chunk"), [("single", 7), ("grouped", 100_000), ("isolated", 333)])
def test_replay_is_the_same_for_any_layout_and_chunk_size(model_file, subject_file, layout, chunk):
    printed = commands.streamer(
        "replay", subject_file, "--model", model_file, "--processes", layout, "--chunk", chunk, "--json"
    )
    predictions = [json.loads(line) for line in printed.stdout.splitlines()]
    assert numbered(predictions)
    assert predictions[-1]["label"] == "slowed"
    assert results(predictions) == results(streamer.replay(subject_file, model_file))


def test_events_go_into_the_record_so_that_replay_agrees(scoring, model_file, long_recording, tmp_path):
    from nodes.lsl.library import lsl

    name = '=../Зоя "O\'Neil"/.'
    markers = lsl().StreamOutlet(lsl().StreamInfo(tmp_path.name, "Markers", 1, 0, "string", tmp_path.name))
    with Amplifier(long_recording, 20) as amplifier, Engine(*scoring, "--idle", "--markers", tmp_path.name) as engine:
        with pytest.raises(streamer.BadInput, match="has no session"):
            engine.control("pause", name)
        engine.control("start", name, stream=amplifier.name)
        with pytest.raises(streamer.BadInput, match="in use"):
            engine.control("start", "other", stream=amplifier.name)
        engine.next("prediction", lambda p: p["status"] == "ok")
        assert markers.wait_for_consumers(PATIENCE)
        markers.push_sample(["stimulus"])
        commands.streamer("control", "mark", name, "--text", "eyes closed", "--engine", engine.endpoint)
        paused = engine.control("pause", name)["t"]
        engine.next("health", lambda h: h["sessions"][0]["t"] > paused + 5)
        resumed = engine.control("resume", name)["t"]
        engine.next("prediction", lambda p: p["t"] > resumed)
        reset = engine.control("reset", name)["t"]
        engine.next("prediction", lambda p: p["t"] > reset + 20 and p["status"] == "ok")
        engine.next("event", lambda event: event["text"] == "stimulus", since=0)
        assert engine.control("stop", name)["state"] == "ended"
        live = engine.finish(interrupt=True)
    assert numbered(live)
    assert not [p for p in live if paused < p["t"] < resumed]
    assert live[-1]["clean_seconds"] <= live[-1]["t"] - reset

    (record,) = (tmp_path / "records").iterdir()
    assert read_header(record).subject == name
    assert results(streamer.replay(record, model_file)) == results(live)
    assert results([p for topic, p in read_results(record) if topic == "prediction"]) == results(live)
    blocks = list(open_recording(record).blocks())
    assert {block.text for block in blocks if isinstance(block, Mark)} == {"stimulus", "eyes closed"}
    edges = [edge for gap in blocks if isinstance(gap, Gap) for edge in (gap.start, gap.end)]
    assert edges == pytest.approx([paused, resumed, reset, reset])


def test_a_stream_that_stops_gives_no_signal_and_goes_on_with_its_bag(scoring, subject, tmp_path):
    first, second = (from_array(half, 250, CHANNELS) for half in np.split(subject.data, 2))
    with Engine(*scoring, "--stream", tmp_path.name, "--duration", 60) as engine:
        with Amplifier(first, 30, tmp_path.name):
            silent = engine.next("prediction", lambda p: p["status"] == "no_signal" and p["t"] > 29.9, since=0)
        with Amplifier(second, 30, tmp_path.name):
            live = engine.finish()
    assert numbered(live)
    assert silent["label"] is None
    assert live[-1]["clean_seconds"] > silent["clean_seconds"] + 20 > 40
    assert [event["kind"] for event in engine.of("event")] == ["gap"]


def test_each_subject_has_its_own_state_and_a_refused_one_touches_no_other(scoring, model_file, subject):
    other = simulate(102, "typical", seconds=60)
    lacking = from_array(subject.data[:, :-4], 250, CHANNELS[:-4])
    with Amplifier(subject.recording, 30) as a, Amplifier(other.recording, 30) as b, Amplifier(lacking, 30) as c:
        arguments = "--stream", a.name, b.name, c.name, "--subject", "s1", "s10", "s2", "--duration", 60
        with Engine(*scoring, *arguments) as engine:
            with closing(streamer.subscribe(engine.endpoint, subject="s1", timeout=PATIENCE)) as messages:
                heard = list(takewhile(lambda p: not p["final"], messages))
            engine.finish(status=2)
    assert {p["subject"] for p in heard} == {"s1"}
    assert "O2" in engine.log
    assert engine.of("prediction", subject="s1", final=True)[0]["label"] == "slowed"
    assert engine.of("prediction", subject="s10", final=True)[0]["label"] == "typical"
    assert not engine.of("prediction", subject="s2")


def test_several_models_share_one_record(scoring, model_file, cohort, subject, tmp_path):
    streamer.train(cohort, "mi-kernel-paper").save(tmp_path / "paper.model")
    with Amplifier(subject.recording, 60) as amplifier:
        with Engine(
            *scoring, "--model", tmp_path / "paper.model", "--stream", amplifier.name, "--duration", 60
        ) as engine:
            engine.finish()
    (record,) = (tmp_path / "records").iterdir()
    for path in (model_file, tmp_path / "paper.model"):
        live = engine.of("prediction", model=streamer.load(path).id)
        assert numbered(live)
        assert results(live) == results(streamer.replay(record, path))


def test_bandpass_sends_the_filtered_signal_on(subject, tmp_path):
    from scipy.signal import butter, sosfilt

    from nodes.lsl.library import lsl

    out = f"{tmp_path.name}-out"
    with Amplifier(subject.recording, 5) as amplifier:
        with Engine(
            "--config", "bandpass", "--stream", amplifier.name, "--set", f"outlet.name={out}", cwd=tmp_path
        ) as engine:
            inlet = lsl().StreamInlet(lsl().resolve_byprop("name", out, timeout=PATIENCE)[0], recover=False)
            received = np.array(inlet.pull_chunk(PATIENCE, 250)[0])
            inlet.close_stream()
            engine.finish(interrupt=True)
    x = subject.data.astype(np.float32).astype(float)
    expected = sosfilt(butter(5, [3, 50], "bandpass", fs=250, output="sos"), x - x[0], axis=0)
    first = np.abs(expected - received[-1]).max(axis=1).argmin() - 249
    np.testing.assert_allclose(received, expected[first : first + 250], atol=1e-4)
    assert not list(tmp_path.iterdir())


def test_markers_land_on_their_samples_and_outlets_stamp_by_our_clock(tmp_path):
    from nodes.lsl.library import lsl

    eeg, marks = outlet(name := unique()), outlet(f"{name}-m", labels=("",), rate=0, form="string")
    arguments = "--config", "bandpass", "--stream", name, "--markers", f"{name}-m", "--subject", name, "--duration", 4
    with Engine(*arguments, "--record", tmp_path) as engine, listening(f"streamer-{name}") as listener:
        assert eeg.wait_for_consumers(PATIENCE) and marks.wait_for_consumers(PATIENCE)
        listener.next()
        began, stamps = lsl().local_clock(), time.time() + np.arange(1000) / 250  # the amplifier stamps by Unix time
        marks.push_sample(["early"], began + 700 / 250)
        eeg.push_chunk(np.ones((999, 2)), stamps[:999].tolist())
        sent_on = listener.until(Samples)[1]
        marks.push_sample(["late"], began + 100 / 250)
        engine.until(lambda: len(engine.of("event")) == 2)
        eeg.push_sample([1, 1], stamps[-1])
        engine.finish()
    assert sent_on.stamps[0] == pytest.approx(began, abs=0.05)
    assert {e["text"]: e["start"] for e in engine.of("event")} == pytest.approx({"early": 2.8, "late": 0.4}, abs=0.05)


def test_a_folder_that_takes_no_file_is_named_at_the_first_try(tmp_path, monkeypatch):
    tries = []

    def refuse(*arguments):
        tries.append(arguments)
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "open", refuse)
    with pytest.raises(streamer.BadInput, match=r"Cannot keep records .* Permission denied"):
        prepare_folder(tmp_path)
    assert len(tries) == 1


@pytest.mark.parametrize("moment", ["Publishing", "Recording", "scoring"])
def test_ctrl_c_publishes_the_final_prediction_and_leaves_no_process(scoring, long_recording, moment):
    with Amplifier(long_recording, 10) as amplifier, Engine(*scoring, "--stream", amplifier.name) as engine:
        engine.next("prediction") if moment == "scoring" else engine.says(moment)
        children = psutil.Process(engine.process.pid).children(recursive=True)
        assert numbered(engine.finish(interrupt=True))
    assert len(children) >= 2
    assert not any(child.is_running() for child in children)


def test_waiting_lists_the_streams_that_are_there(scoring, subject):
    with Amplifier(subject.recording, 1) as amplifier, Engine(*scoring, "--stream", "misspelt") as engine:
        engine.says(f"(?s)misspelt.*{amplifier.name}")
        (final,) = engine.finish(interrupt=True)
    assert (final["status"], final["final"]) == ("no_signal", True)


def test_a_stream_that_lacks_too_many_channels_is_refused_and_leaves_no_record(scoring, subject, tmp_path):
    with Amplifier(from_array(subject.data[:, 4:], 250, CHANNELS[4:]), 1) as amplifier:
        error = commands.streamer(
            "run", *scoring, "--stream", amplifier.name, "--publish", "tcp://127.0.0.1:*", status=2
        )
    assert "Fp1" in error.stderr
    assert error.stderr.count("Error") == 1
    assert not list((tmp_path / "records").iterdir())


def test_a_path_that_is_not_text_is_refused_by_name(tmp_path):
    with pytest.raises(streamer.BadInput, match=r"udce7.* is not text"):
        Clinic(Hints(), tmp_path / "\udce7").order("EEG", "s01")


def test_a_port_in_use_is_named(scoring):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        endpoint = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        error = commands.streamer("run", *scoring, "--stream", "any", "--publish", endpoint, status=2)
    assert f"{endpoint} is in use" in error.stderr


def test_a_signal_too_slow_for_the_bands_is_refused(model_file, tmp_path):
    slow = simulate(1, seconds=20, rate=64).write_edf(tmp_path / "slow.edf")
    error = commands.streamer("replay", slow, "--model", model_file, "--json", status=2)
    assert "too slow" in error.stderr
    assert not error.stdout
