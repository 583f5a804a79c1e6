"""Whole simulated sessions with hum and lost electrodes, through every shipped method."""

from functools import cache
from itertools import groupby
from pathlib import Path

import mne
import numpy as np
import pytest

import streamer
from nodes.channels.electrodes import standard
from replay.cohorts import read_cohort
from replay.recording import from_array
from replay.simulator import CHANNELS, simulate
from streamer.offline import predict
from tests import faults

SUBJECT = simulate(500, "slowed", seconds=26).data
METHODS = ("mi-kernel", "fgmdm", "fgmdm-source", "complexity", "diffusion", "spectrum", "ensemble")
STORED = Path(__file__).parents[1] / "stored"
pytestmark = pytest.mark.xdist_group("conformance")  # which trains the same models


@pytest.fixture(scope="module")
def model(trained_file):
    return cache(lambda config: streamer.load(trained_file(config)))


def session(model, data, names=CHANNELS, rate=250):
    return predict(from_array(data, rate, names), model)


def lose(data, names, kind="flat", during=slice(None)):
    return faults.spoil(data, [CHANNELS.index(name) for name in names], kind, np.random.default_rng(0), during)


@pytest.mark.parametrize("config", [*METHODS, "sodp"])
def test_hum_changes_no_label_and_hardly_a_score(model, config):
    clean, rng = session(model(config), SUBJECT)[-1], np.random.default_rng(0)
    assert clean.label == "slowed" or "fgmdm" in config  # one wide band cannot tell the simulated classes apart
    for humming in (
        faults.hum(SUBJECT, 250, 200 * np.eye(19)[0], 50, rng),
        faults.hum_on_all(SUBJECT, 250, rng, 60),
        faults.hum_on_all(SUBJECT, 250, rng, 60, faults.HARMONICS),
    ):
        final = session(model(config), humming)[-1]
        assert (final.status, final.label, final.without) == (clean.status, clean.label, ())
        assert final.scores == pytest.approx(clean.scores, abs=0.1)


@pytest.mark.parametrize("name", ["mi-kernel-paper", *(path.name for path in sorted(STORED.glob("*.v1.model")))])
def test_hum_that_reaches_the_score_costs_the_label_and_is_named(model, name):
    used = streamer.load(STORED / name) if name.endswith(".model") else model(name)
    names = [name for name in CHANNELS if any(name in standard(channel).split("-") for channel in used.channels)]
    data = SUBJECT[:, [CHANNELS.index(name) for name in names]]
    t = np.arange(len(data))[:, None] / 250
    out = session(used, data + 300 * np.eye(len(names))[0] * np.sin(2 * np.pi * 49.8 * t), names)
    assert not any(one.label for one in out)
    assert out[-1].status == "bad_signal"
    assert f"hum on {names[0]}" in out[-1].reason
    assert out[-1].scores
    assert session(used, data, names)[-1].status != "bad_signal"


@pytest.mark.parametrize("config", METHODS)
def test_scoring_goes_on_without_a_fifth_of_the_electrodes(model, config):
    data = lose(lose(SUBJECT, ["C3"], "noisy"), ["F4"], "railed", slice(6 * 250, 14 * 250))
    out = session(model(config), data[:, 1:], CHANNELS[1:])
    clean = session(model(config), SUBJECT)[-1]
    assert [lost for lost, _ in groupby(one.without for one in out)] == [
        ("C3", "Fp1"),
        ("C3", "F4", "Fp1"),
        ("C3", "Fp1"),
    ]
    assert (out[-1].status, out[-1].label, out[-1].clean_seconds) == (clean.status, clean.label, clean.clean_seconds)
    assert out[-1].scores == pytest.approx(clean.scores, abs=0.3)


@pytest.mark.parametrize(
    ("config", "lost"), [("mi-kernel", ["F3", "F4", "O1", "O2"]), ("diffusion", ["P7"]), ("sodp", ["T8"])]
)
def test_with_too_many_lost_or_one_that_is_needed_there_is_no_label(model, config, lost):
    out = session(model(config), lose(SUBJECT, lost))
    assert {one.status for one in out} == {"bad_signal"}
    assert all(f"{name} is flat" in out[-1].reason for name in lost)


STRANGERS = {
    "noise": 15 * np.random.default_rng(1).standard_normal(SUBJECT.shape),
    "shuffled": SUBJECT[:, np.random.default_rng(2).permutation(19)],
    "millivolts": SUBJECT / 1000,
    "ten times": SUBJECT * 10,
}


@pytest.mark.parametrize("lost", [[], ["Cz", "O1", "T7"]])
@pytest.mark.parametrize(("config", "name"), [(c, n) for c in ("mi-kernel", "spectrum") for n in STRANGERS][:-1])
def test_what_is_no_such_eeg_gets_no_label_with_electrodes_lost_or_not(model, config, name, lost):
    assert not any(one.label for one in session(model(config), lose(STRANGERS[name], lost, "missing")))


@pytest.mark.parametrize("config", ["mi-kernel", "fgmdm", "spectrum"])
def test_a_training_subject_with_a_dead_electrode_stays_in_the_cohort(cohort, config):
    dead = lose(simulate(300, "slowed", seconds=30).data, ["Pz"])
    raw = mne.io.RawArray(dead.T / 1e6, mne.create_info(list(CHANNELS), 250, "eeg"), verbose="error")
    rows = [(one.source, one.subject, one.label) for one in read_cohort(cohort)[:11]]
    model = streamer.train([*rows, (raw, "dead", "slowed")], config)
    assert (len(model.history["subjects"]), len(model.channels)) == (12, 19)
    scores = session(model, dead)[-1].scores
    assert scores["slowed"] > scores["typical"]


def test_the_dementia_model_scores_a_cap_of_16(data):
    model = streamer.train(data / "dementia", "spectrum", label="Group", classes=["A", "C"])
    entries = read_cohort(data / "dementia-valladolid" / "cohort.csv", "Group")
    finals = [streamer.replay(entry.source, model)[-1] for entry in entries]
    assert all(
        {"Cz", "Fz", "Pz"} <= set(final["without"]) and "samples a second" in final["caution"] for final in finals
    )
    ill, well = (
        [f["scores"]["A"] for f, e in zip(finals, entries, strict=True) if e.label == k and f["scores"]] for k in "AC"
    )
    assert np.greater.outer(ill, well).mean() >= 0.85
