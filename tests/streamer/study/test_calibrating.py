"""A second, simulated site: another rate and gain, and a filter that takes away some of the faster rhythms."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import streamer
from replay.cohorts import read_cohort
from replay.recording import from_array
from replay.simulator import CHANNELS, CLASSES, simulate
from streamer.offline import predict
from tests import commands, faults

pytestmark = pytest.mark.xdist_group("calibrating")


def abroad(seed, label="typical"):
    subject = simulate(seed, label, seconds=20, rate=200)
    return replace(subject, data=2.5 * sosfilt(butter(1, 20, fs=200, output="sos"), subject.data, axis=0))


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    """Twelve controls, and then six patients."""
    folder, labels = tmp_path_factory.mktemp("abroad"), ["typical"] * 12 + ["slowed"] * 6
    return [(abroad(800 + k, label).write_edf(folder / f"v{k}.edf"), f"v{k}", label) for k, label in enumerate(labels)]


def table(folder, rows):
    (folder / "local.csv").write_text("path,subject,label\n" + "".join(f"{a},{b},{c}\n" for a, b, c in rows))
    return folder / "local.csv"


def finals(model, count=6):
    return [predict(abroad(900 + k, CLASSES[k % 2]).recording, model)[-1] for k in range(count)]


@pytest.mark.parametrize("config", ["mi-kernel", "spectrum", "ensemble"])
def test_controls_alone_bring_labels_and_a_caution(trained_file, people, config):
    model = streamer.load(trained_file(config))
    assert "200 samples a second, and not 250" in predict(abroad(1).recording, model)[0].caution
    assert config == "spectrum" or {final.status for final in finals(model, 2)} == {"out_of_reference"}
    moved = streamer.calibrate(model, people[:12])
    said = finals(moved)
    assert all(final.label in (CLASSES[k % 2], None) for k, final in enumerate(said))
    assert sum(bool(final.label) for final in said) >= 5
    assert all("unconfirmed at this site" in final.caution and "slowed" in final.caution for final in said)
    noise, shuffled = np.random.default_rng(0).normal(0, 30, (4000, 19)), np.random.default_rng(0).permutation(19)
    for data in (noise, abroad(2).data[:, shuffled]):
        assert predict(from_array(data, 200, CHANNELS), moved)[-1].status == "out_of_reference"


def test_patients_confirm_it_or_show_that_it_fails_here(model_file, people):
    confirmed = streamer.calibrate(model_file, people)
    assert confirmed.history["calibration"]["accuracy"] == 1
    assert [(final.label, final.caution) for final in finals(confirmed, 4)[2:]] == [("typical", None), ("slowed", None)]
    failing = streamer.calibrate(model_file, [(a, b, CLASSES[k % 2]) for k, (a, b, _) in enumerate(people[:12])])
    assert all(final.label is None and "no better than chance" in final.reason for final in finals(failing, 1))


def test_calibrating_twice_replaces_the_first_and_learning_withholds_labels(model_file, people, tmp_path):
    path = Path(shutil.copy(model_file, tmp_path))
    streamer.calibrate(path, people).save(path)
    said = commands.streamer("calibrate", path, table(tmp_path, people[:8]), "-o", path).stdout
    assert all(words in said for words in ("8 typical", "scores move by", "8 out_of_reference", "unconfirmed"))
    assert streamer.load(path).id == streamer.calibrate(model_file, people[:8]).id
    learning = commands.streamer("learn", path, people[-1][0], "--as", "slowed", "-o", path, "--json")
    assert "no label until" in learning.stderr
    at_home = simulate(102, "typical", seconds=30).recording
    assert predict(at_home, streamer.load(model_file))[-1].label == "typical"
    assert "has learnt since" in predict(at_home, streamer.load(path))[-1].reason
    assert finals(streamer.calibrate(path, people[:8]), 1)[0].label
    assert json.loads(learning.stdout)["subjects"] == 25


def test_bad_cohorts_are_named_and_the_model_is_left_as_it_was(model_file, cohort, people, tmp_path):
    known = read_cohort(cohort)[0]
    for rows, words in (
        (people[:3], "at least 6 people"),
        ([(people[0][0], f"copy{k}", "typical") for k in range(8)], "only 1 are distinct"),
        ([*people[:8], (*people[9][:2], "manic")], "no class 'manic'"),
        ([*people[:8], (known.source, "other name", known.label)], "trained on .*sim01.edf"),
    ):
        with pytest.raises(streamer.BadInput, match=words):
            streamer.calibrate(model_file, rows)
    path = Path(shutil.copy(model_file, tmp_path))
    commands.streamer("calibrate", path, table(tmp_path, people[:3]), "-o", path, status=2)
    assert path.read_bytes() == model_file.read_bytes()


def test_a_wrong_order_of_channels_does_not_become_the_sites_normal(model_file, tmp_path):
    order = np.random.default_rng(0).permutation(19)
    wrong = [replace(one := abroad(k), data=one.data[:, order]).write_edf(tmp_path / f"{k}.edf") for k in range(6)]
    with pytest.raises(streamer.BadInput, match="only 0 are distinct and usable"):
        streamer.calibrate(model_file, [(path, path.stem, "typical") for path in wrong])


def test_noise_and_hum_are_left_out_with_a_warning(trained_file, people, tmp_path, caplog):
    rng, one = np.random.default_rng(0), abroad(1)
    spoilt = {"noise": rng.normal(0, 30, one.data.shape), "hum": faults.hum_on_one(one.data, 200, rng)}
    rows = [(replace(one, data=x).write_edf(tmp_path / f"{name}.edf"), name, "typical") for name, x in spoilt.items()]
    moved = streamer.calibrate(trained_file("mi-kernel-paper"), people[:6] + rows)
    assert moved.history["calibration"]["classes"] == {"typical": 6}
    assert "noise is left out. The spectrum is flat" in caplog.text
    assert "hum is left out. Mains hum" in caplog.text


def test_people_of_several_sites_are_refused(model_file, people, tmp_path):
    rows = "".join(f"{file},{name},{label},{'ab'[k % 2]}\n" for k, (file, name, label) in enumerate(people))
    (tmp_path / "local.csv").write_text("path,subject,label,site\n" + rows)
    with pytest.raises(streamer.BadInput, match="several sites"):
        streamer.calibrate(model_file, tmp_path / "local.csv")


def test_a_model_of_the_first_release_can_be_calibrated(people):
    moved = streamer.calibrate(Path(__file__).parents[2] / "stored" / "mi-kernel.v1.model", people[:12])
    said = [final.label for final in finals(moved)]
    assert (set(said[::2]), set(said[1::2]) - {None}) == ({"typical"}, {"slowed"})


def test_an_unknown_site_widens_the_margin_or_ends_labels_if_the_set_up_was_a_confound(trained_file):
    model = streamer.load(trained_file("spectrum"))
    model.fitted["verdict"].values["confounded"] = True
    assert all("may have learnt its cohort's set-up" in final.reason for final in finals(model, 2))
    assert predict(simulate(3, seconds=20, rate=200).recording, model)[-1].label == "typical"  # just another rate
    hasty, brief = model.with_settings({"verdict.warm_up": 4}), simulate(3, seconds=8).data
    assert predict(from_array(brief, 250, CHANNELS), hasty)[-1].label == "typical"
    assert "another one" in predict(from_array(brief[:, 1:], 250, CHANNELS[1:]), hasty)[-1].reason


def test_a_cohort_of_short_recordings_cannot_show_that_another_rate_is_its_own_set_up(tmp_path):
    files = [simulate(k, CLASSES[k % 2], seconds=8).write_edf(tmp_path / f"{k}.edf") for k in range(16)]
    model = streamer.train([(file, file.stem, CLASSES[k % 2]) for k, file in enumerate(files)], "spectrum")
    model.fitted["verdict"].values["confounded"] = True
    assert predict(simulate(30, seconds=20).recording, model)[-1].label == "typical"
    assert "another one" in predict(simulate(30, seconds=20, rate=200).recording, model)[-1].reason
