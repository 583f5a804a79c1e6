import json
import shutil
from dataclasses import replace

import mne
import numpy as np
import pytest

import streamer
from nodes.errors import BadInput
from replay.simulator import CHANNELS, simulate
from streamer.study.outputs import check_output
from tests.commands import streamer as command


def subjects(model):
    return {entry["subject"]: entry for entry in model.history["subjects"]}


def test_the_command_writes_a_model_that_labels_new_subjects(small, tmp_path):
    facts = json.loads(command("train", small, "-o", tmp_path / "new" / "my.model", "--json").stdout)
    model = streamer.load(tmp_path / "new" / "my.model")
    assert (facts["model"], facts["classes"], facts["rate"]) == (model.id, {"slowed": 7, "typical": 7}, 128)
    assert set(model.channels) == set(CHANNELS)
    for label in model.classes:
        scores = streamer.replay(simulate(77, label, 16, 128).write_edf(tmp_path / "new.edf"), model)[-1]["scores"]
        assert max(scores, key=scores.get) == label


def test_neither_the_order_of_rows_nor_the_cache_changes_the_model(rows, fresh_cache):
    assert streamer.train(rows).id == streamer.train(rows[::-1]).id


def test_raws_serve_as_files_do(rows):
    raws = [(mne.io.read_raw_edf(file, verbose="error"), subject, label) for file, subject, label in rows[:6]]
    from_raws, from_files = (streamer.train(cohort).fitted["score"].arrays for cohort in (raws, rows[:6]))
    np.testing.assert_allclose(from_raws["weights"], from_files["weights"], atol=1e-3)


def test_a_duplicate_counts_once_and_is_warned_of_once(rows, tmp_path, caplog):
    model = streamer.train([*rows, (shutil.copy(rows[0][0], tmp_path / "copy.edf"), "twin", rows[0][2])])
    assert len(subjects(model)) == len(rows)
    assert (subjects(model)["sim01"]["aliases"], len(subjects(model)["sim01"]["recordings"])) == (["twin"], 1)
    (warning,) = [line for line in caplog.messages if "twin" in line]
    assert warning in model.history["warnings"]


def test_a_duplicate_under_two_labels_is_refused_by_name(rows, tmp_path):
    with pytest.raises(BadInput, match="sim01 as typical, twin as slowed"):
        streamer.train([*rows, (shutil.copy(rows[0][0], tmp_path / "copy.edf"), "twin", "slowed")])


def test_a_subject_under_two_labels_is_refused_by_name(rows):
    with pytest.raises(BadInput, match="sim01"):
        streamer.train([*rows[:-1], (rows[-1][0], "sim01", "slowed")])


def test_too_few_classes_or_subjects_are_named(rows):
    with pytest.raises(BadInput, match="typical"):
        streamer.train(rows[::2])
    with pytest.raises(BadInput, match="slowed: sim02"):
        streamer.train([*rows[::2], rows[1]])


def test_every_unreadable_recording_is_named_at_once(rows, tmp_path):
    for name in ("one", "two"):
        (tmp_path / f"{name}.edf").write_text(f"not an EDF: {name}")
        rows.append((tmp_path / f"{name}.edf", name, "slowed"))
    with pytest.raises(BadInput, match=r"(?s)2 of 16 .*one\.edf.*two\.edf"):
        streamer.train(rows)


def test_a_recording_with_no_clean_window_is_left_out_with_the_reason(rows, tmp_path, caplog):
    dead = simulate(50, "slowed", 16, 128)
    dead = replace(dead, data=dead.data * (np.array(CHANNELS) != "O1")).write_edf(tmp_path / "dead.edf")
    short = simulate(51, "slowed", 2, 128).write_edf(tmp_path / "short.edf")
    few = {"montage.channels": ["O1", "O2", "Cz"]}
    model = streamer.train([*rows, (dead, "dead", "slowed")], settings=few)
    assert "dead" not in subjects(model)
    assert "dead.edf has no clean window, and is left out. O1 is flat" in caplog.text
    with pytest.raises(BadInput, match="no recording of class 'slowed' has a clean window"):
        streamer.train([*rows[::2], (dead, "dead", "slowed"), (short, "short", "slowed")], settings=few)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"config": "bandpass"}, "no scoring node"),
        ({"settings": {"montage.channels": ["O1", "O2", "FCz"]}}, "FCz"),
        ({"settings": {"windows.seconds": 60}}, "too short"),
        ({"unit": "furlongs"}, "furlongs"),
    ],
)
def test_unusable_options_name_the_cause(rows, options, words):
    with pytest.raises(BadInput, match=words):
        streamer.train(rows, **options)


def test_a_model_too_small_ever_to_give_a_label_says_so(rows, caplog):
    streamer.train(rows)
    assert "never a label" not in caplog.text
    streamer.train(rows[:6])
    assert "never a label" in caplog.text


def test_an_output_that_cannot_be_written_is_refused_beforehand(small, tmp_path):
    for path, words in ((tmp_path, "is a folder"), (small / "my.model", "Cannot write"), (small, "one of the inputs")):
        with pytest.raises(BadInput, match=words):
            check_output(path, [small.parent])
    check_output(tmp_path / "new" / "my.model")
    assert not list(tmp_path.iterdir())
