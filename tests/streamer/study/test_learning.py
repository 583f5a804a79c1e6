import json
import shutil

import mne
import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

import streamer
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Samples
from nodes.mi_kernel import table
from replay.cohorts import read_cohort
from replay.records.contents import Header, describe_channels
from replay.records.writing import RecordWriter
from replay.selection import Selection
from replay.simulator import simulate
from streamer.study.learning import learn as learn_one
from streamer.study.outputs import revise_model
from streamer.study.track_record import track_record
from tests.commands import streamer as command

USUAL = {"subjects": 60, "error_rate": 0.15}


def learn(path, file, label, name=None, output=None):
    return revise_model(
        path, output or path, [file], lambda old: learn_one(old, file, label, name, Hints(), Selection())
    )


@pytest.fixture(scope="module")
def trained(small, tmp_path_factory):
    """A model of all but sim03 and sim14, from copies that are gone."""
    folder = tmp_path_factory.mktemp("gone")
    kept = [entry for entry in read_cohort(small) if entry.subject not in ("sim03", "sim14")]
    model = streamer.train([(shutil.copy(entry.source, folder), entry.subject, entry.label) for entry in kept])
    shutil.rmtree(folder)
    return model


@pytest.fixture
def path(trained, tmp_path):
    trained.save(tmp_path / "my.model")
    return tmp_path / "my.model"


def test_learning_matches_a_full_retraining_in_any_order(path, rows, tmp_path):
    learn(path, rows[13][0], "slowed")
    facts = json.loads(command("learn", path, rows[2][0], "--as", "Typical", "-o", path, "--json").stdout)
    assert (facts["subjects"], facts["track_record"]["subjects"], facts["before"]["label"]) == (14, 2, "typical")
    new = simulate(77, "slowed", 16, 128).write_edf(tmp_path / "new.edf")
    learned, retrained = (streamer.replay(new, model)[-1] for model in (streamer.load(path), streamer.train(rows)))
    assert learned["status"] == retrained["status"]
    for key in ("scores", "probabilities"):
        assert learned[key] == pytest.approx(retrained[key], abs=1e-6)


def test_the_subject_is_tested_before_being_learned(path, trained, rows):
    (test,) = learn(path, rows[2][0], "slowed").history["tests"]  # a wrong label
    assert test["probabilities"] == pytest.approx(streamer.replay(rows[2][0], trained)[-1]["probabilities"])
    assert (test["choice"], streamer.load(path).history["track_record"]["accuracy"]) == ("typical", 0)


def test_a_session_record_is_learned_under_its_subjects_name(path, tmp_path):
    session = simulate(78, "slowed", 16, 128)
    channels = describe_channels(session.recording.signal)
    header = Header("p/25", "id", "2026-01-01T00:00:00+00:00", "amp", 128.0, channels, {}, "", {}, [], None, [], "")
    writer = RecordWriter(tmp_path / "session.eegrec", header)
    writer.add_event(Samples(session.data), 0.0)
    writer.close()
    with pytest.raises(BadInput, match="is a session record"):
        learn(path, path, "slowed", output=tmp_path / "session.eegrec")
    (test,) = learn(path, tmp_path / "session.eegrec", "slowed").history["tests"]
    assert (test["subject"], test["choice"]) == ("p/25", "slowed")


def test_only_the_new_row_is_computed(path, rows, monkeypatch):
    jobs, block = [], table._block
    monkeypatch.setattr(table, "_block", lambda job: jobs.append(job) or block(job))
    learn(path, rows[2][0], "typical")
    assert {len(job.rows) for job in jobs} == {1}


def test_a_refusal_leaves_the_model_as_it_was(path, rows, tmp_path):
    before = path.read_bytes()
    mne.io.read_raw_edf(rows[0][0], verbose="error").save(tmp_path / "copy_raw.fif", verbose="error")
    (tmp_path / "broken.edf").write_text("not an EDF")
    for file, label, name, words in (
        (rows[0][0], "typical", "new", "already holds .* as subject 'sim01'"),
        (tmp_path / "copy_raw.fif", "slowed", None, "already holds .* as subject 'sim01'"),
        (rows[2][0], "typical", "SIM01", "already holds a subject"),
        (rows[2][0], "slow", None, "Did you mean 'slowed'"),
        (tmp_path / "broken.edf", "slowed", None, "broken.edf"),
        (simulate(5, seconds=2, rate=128).write_edf(tmp_path / "short.edf"), "slowed", None, "no clean window"),
        (simulate(5, seconds=16, rate=64).write_edf(tmp_path / "slow.edf"), "slowed", None, "too slow"),
    ):
        with pytest.raises(BadInput, match=words):
            learn(path, file, label, name)
        assert path.read_bytes() == before


def test_a_method_that_needs_the_whole_cohort_says_so(rows, tmp_path):
    streamer.train(rows[:6], "diffusion").save(tmp_path / "my.model")
    with pytest.raises(BadInput, match="needs the whole cohort"):
        learn(tmp_path / "my.model", rows[7][0], "slowed")


def outcomes(choices, status="ok"):
    return [{"label": "ill", "choice": choice, "status": status, "probabilities": None} for choice in choices]


def test_the_track_record_agrees_with_scikit_learn():
    rng = np.random.default_rng(0)
    ill = rng.random(50) < 0.3
    chances = 0.5 + 0.01 * (rng.normal(size=50) + 2 * ill - 1)  # so close together that ten thresholds would miss them
    names = np.array(["healthy", "ill"])
    tests = [
        {"label": names[int(y)], "choice": names[int(p > 0.5)], "status": "ok", "probabilities": {"ill": p}}
        for y, p in zip(ill, chances, strict=True)
    ]
    record = track_record(tests, names.tolist(), USUAL)
    assert record["auc"] == pytest.approx(roc_auc_score(ill, chances))
    assert record["balanced_accuracy"] == pytest.approx(balanced_accuracy_score(ill, chances > 0.5))


def test_drift_is_a_run_of_faults_and_not_the_usual_rate():
    def drift(tests):
        return track_record(tests, ["healthy", "ill"], USUAL)["drift"]

    steady = outcomes(["healthy", *["ill"] * 6] * 8)
    assert not any(drift(steady[:count]) for count in range(1, len(steady)))
    assert "6 of the last 10 subjects got a wrong choice" in drift(steady + outcomes(["healthy"] * 6))
    assert "unlike its training cohort" in drift(outcomes(["ill"] * 5, "out_of_reference"))
    assert drift(outcomes(["healthy"] * 60))  # a lasting fault does not come to pass for usual
    assert not drift(outcomes(["healthy"] * 6) + steady)
