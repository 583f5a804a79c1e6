"""A lab's first days: sessions with no model, their list, labels, a model, a live score and a report."""

import csv
import json
from contextlib import ExitStack

import numpy as np
import pytest

import streamer
from nodes.messages import Channel, Progress, Samples, SegmentReport, Signal
from replay.recording import Recording, from_array
from replay.simulator import CHANNELS, simulate
from streamer.cli.bedside import Bedside
from streamer.cli.lines import line
from streamer.graph.chain import Chain
from streamer.graph.config import load_graph
from tests import commands
from tests.rig import Amplifier, Engine

LABELS = {"=1+1": "typical", "<b>Зоя": "slowed", "s3": "typical", "s4": "slowed", "s5": "typical", "s6": "slowed"}


def test_from_no_model_to_a_report(tmp_path):
    with ExitStack() as stack:
        recordings = (simulate(400 + k, label, 30).recording for k, label in enumerate(LABELS.values()))
        streams = [stack.enter_context(Amplifier(recording, 30)).name for recording in recordings]
        arguments = "--stream", *streams, "--subject", *LABELS, "--duration", 30, "--scorers", 1
        engine = stack.enter_context(Engine(*arguments, cwd=tmp_path, topics="progress,quality,segment,health"))
        engine.finish()
    for subject in LABELS:
        (final,) = engine.of("progress", subject=subject, final=True)
        assert final["clean_seconds"] == 2 * len(engine.of("quality", subject=subject, rejected=None)) > 20
        assert engine.session(subject)["clean_seconds"] == final["clean_seconds"]
        assert engine.of("segment", subject=subject, model=None)

    listed = json.loads(commands.streamer("records", "--csv", "cohort.csv", "--json", cwd=tmp_path).stdout)
    assert {(each["subject"], each["seconds"], each["ending"]) for each in listed} == {(s, 30, "ended") for s in LABELS}
    with (tmp_path / "cohort.csv").open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert "'=1+1" in [row[1] for row in rows]
    with (tmp_path / "cohort.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *([p, s, LABELS[s.lstrip("'")], *rest] for p, s, _, *rest in rows)])
    streamer.train(tmp_path / "cohort.csv").save(tmp_path / "lab.model")

    with Amplifier(simulate(410, "slowed", 30).recording, 30) as amplifier:
        arguments = "--stream", amplifier.name, "--subject", "<i>new", "--duration", 30, "--record", "new"
        with Engine("--model", "lab.model", *arguments, cwd=tmp_path) as engine:
            final = engine.finish()[-1]
    assert final["scores"]["slowed"] > final["scores"]["typical"]
    (record,) = (tmp_path / "new").iterdir()
    commands.streamer("replay", record, "--model", "lab.model", "--report", "new.html", cwd=tmp_path)
    page = (tmp_path / "new.html").read_text("utf-8")
    assert final["model"] in page
    assert "<i>new" not in page


CAPS = {
    "one channel": ([Channel("Cz", "Cz")], 128),
    "two leads": ([Channel(name, name) for name in ("Fp1-T7", "Fp2-T8")], 256),
    "no labels and no unit": ([Channel("", "", scale=None)] * 8, 250),
    "a repeated label": ([Channel("F1", name) for name in ("F1", "F1#2", "F2")], 250),
    "a dense numbered cap": ([Channel(f"E{k}", f"E{k}") for k in range(1, 257)], 64),
}


@pytest.mark.parametrize("cap", CAPS)
def test_any_cap_gives_clean_seconds_and_its_change_point(cap):
    channels, rate = CAPS[cap]
    data = np.random.default_rng(0).normal(0, 20, (60 * rate, len(channels)))
    data[35 * rate :] *= 3
    recording = Recording(Signal(tuple(channels), rate), 60, lambda: [Samples(data)])
    reports = list(Chain(load_graph("collect"), recording.signal, "progress").run(recording.messages()))
    final = [report for report in reports if isinstance(report, Progress)][-1]
    assert final.final
    assert final.clean_seconds >= 50
    assert list(final.channels.values()) == ["good"] * len(channels)
    assert 35 in [round(each.end) for each in reports if isinstance(each, SegmentReport) and each.reason == "change"]


def test_a_dead_electrode_is_named_and_costs_no_clean_seconds():
    data = simulate(420, seconds=20).data * (np.array(CHANNELS) != "O1")
    recording = from_array(data, 250, CHANNELS)
    *_, final, _ = Chain(load_graph("collect"), recording.signal, "progress").run(recording.messages())
    assert (final.channels["O1"], final.clean_seconds) == ("flat", 18)


def test_the_terminal_shows_electrodes_traces_clean_seconds_and_change_points():
    states = dict.fromkeys(CHANNELS, "good") | {"O2": "flat"}
    whose = {"recording": "r", "subject": "s\x1b1"}
    progress = whose | {"t": 9, "clean_seconds": 6, "changes": 1, "last_change": 5, "channels": states, "reason": None}
    bedside = Bedside()
    bedside.add("quality", whose | {"channels": states})
    bedside.add("progress", progress | {"final": False})
    bedside.add("trace", whose | {"rate": 4, "channels": CHANNELS, "data": [[0, 10, None, 10]] * 19})
    heading, *rows = (row.plain for row in bedside.render(80, 24, True).renderables)
    assert heading == "s\\x1b1     9.0 s  6 s clean  1 change point, last at 5 s"
    assert [row.split()[0] for row in rows] == list(CHANNELS)
    assert all("▁" in row and "█" in row and len(row) < 80 for row in rows)
    assert bedside.render(40, 4, False).renderables[1].plain.startswith("O2      flat")
    assert "18 of 19 electrodes good, O2 flat" in bedside.add("progress", progress | {"final": True})


def test_lost_electrodes_and_a_caution_stand_beside_the_label():
    prediction = {"subject": "s", "t": 9, "model": "m", "final": False, "status": "ok", "clean_seconds": 8}
    text = line("prediction", prediction | {"label": "slowed", "without": ["O1", "O2"], "caution": "Unconfirmed here."})
    assert "slowed without O1, O2" in text
    assert "Unconfirmed here. Mend or add the electrodes O1, O2." in text
    sure = {"label": "slowed", "probabilities": {"slowed": 0.998, "typical": 0.002}}
    assert "slowed >99%  typical <1%" in line("prediction", prediction | sure)
