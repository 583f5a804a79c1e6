"""Files of every released format version, all of simulated signals. They are never written again."""

import json
from collections import Counter
from pathlib import Path

import pytest

import streamer
from nodes.messages import Gap, Mark
from replay.records import blocks
from replay.records.reading import open_record, read_header, read_results
from streamer import model
from tests import commands
from tests.rig import results

HERE = Path(__file__).parent
EXPECTED = json.loads((HERE / "expected.json").read_text())
RECORD = HERE / "session.v1.eegrec"


def test_there_is_a_file_of_every_format_version():
    assert all(list(HERE.glob(f"*.v{version}.model")) for version in range(1, model.VERSION + 1))
    assert all(list(HERE.glob(f"*.v{version}.eegrec")) for version in range(1, blocks.VERSION + 1))


@pytest.mark.parametrize("name", EXPECTED)
def test_a_stored_model_gives_its_stored_scores(name):
    final = streamer.replay(RECORD, HERE / name)[-1]
    for key, expected in EXPECTED[name].items():
        assert final[key] == pytest.approx(expected, abs=1e-6), key


def test_a_stored_record_opens_whole(caplog):
    recording = open_record(RECORD, paused=True)
    assert (read_header(RECORD).subject, recording.signal.rate, recording.seconds) == ("simulated", 128, 30)
    notes = [
        note.text if isinstance(note, Mark) else note.reason
        for note in recording.blocks()
        if isinstance(note, Mark | Gap)
    ]
    assert Counter(notes) == Counter(["reset", "samples were lost", "paused", "eyes closed"])
    assert not caplog.text
    published = results([message for topic, message in read_results(RECORD) if topic == "prediction"])
    for then, now in zip(published, results(streamer.replay(RECORD, HERE / "mi-kernel.v1.model")), strict=True):
        assert (then[:3], then[3]) == (now[:3], pytest.approx(now[3], abs=1e-6))


@pytest.mark.parametrize("name", ["mi-kernel.v1.model", "complexity.v1.model"])
def test_a_stored_model_learns_from_a_stored_record(tmp_path, name):
    commands.streamer("learn", HERE / name, RECORD, "--as", "slowed", "-o", tmp_path / "more.model")
    assert streamer.load(tmp_path / "more.model").id != streamer.load(HERE / name).id
