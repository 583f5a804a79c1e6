"""Whole sessions through a trained model's graph."""

import numpy as np
import pytest
from scipy.signal import butter, resample_poly, sosfilt

import streamer
from nodes.messages import Gap, Samples
from nodes.verdict.fingerprint import Fingerprint
from nodes.verdict.profile import Sieve, merge, pack
from nodes.verdict.reference import People, Reference
from replay.cohorts import read_cohort
from replay.recording import Recording, from_array
from replay.simulator import CHANNELS, CLASSES, simulate
from streamer.offline import predict

RATE = 250
SUBJECT = simulate(500, "slowed", seconds=24).data
RNG = np.random.default_rng(0)
SHUFFLED = RNG.permutation(19)


@pytest.fixture(scope="module")
def model(model_file):
    return streamer.load(model_file)


def session(model, data, rate=RATE):
    return predict(from_array(data, rate, CHANNELS), model)


def hum(hertz):
    return np.linspace(20, 60, 19) * np.sin(2 * np.pi * hertz * np.arange(len(SUBJECT))[:, None] / RATE + np.arange(19))


def test_new_subjects_get_their_labels(model):
    truth = [CLASSES[seed % 2] for seed in range(10)]
    finals = [session(model, simulate(600 + seed, label, 20).data)[-1] for seed, label in enumerate(truth)]
    assert all(final.label in (label, None) for final, label in zip(finals, truth, strict=True))
    assert sum(final.label is None for final in finals) <= 1


def test_twelve_subjects_are_enough_for_a_label(cohort):
    small = streamer.train([(one.source, one.subject, one.label) for one in read_cohort(cohort)[:12]])
    assert session(small, SUBJECT)[-1].label == "slowed"


HARMLESS = {
    "as it is": (SUBJECT, RATE),
    "faster": (resample_poly(SUBJECT, 4, 1, axis=0), 1000),
    "slowest allowed": (resample_poly(SUBJECT, 112, RATE, axis=0), 112),
    "against Cz, with an offset": (SUBJECT - 0.9 * SUBJECT[:, [9]] + 3e4, RATE),
    "50 Hz hum": (SUBJECT + hum(49.9), RATE),
    "60 Hz hum": (SUBJECT + hum(60.1), RATE),
    "a gain error": (SUBJECT * 1.1, RATE),
    "artifacts": (simulate(500, "slowed", seconds=40, artifact_every=9).data, RATE),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_what_the_graph_undoes_is_not_flagged(model, name):
    out = session(model, *HARMLESS[name])
    assert out[-1].label == "slowed"
    assert "out_of_reference" not in {one.status for one in out}


FAULTS = {
    "white noise": (15 * RNG.standard_normal(SUBJECT.shape), "spectrum is flat"),
    "shuffled": (SUBJECT[:, SHUFFLED], "order of the channels"),
    "reversed": (SUBJECT[:, ::-1], "front and back"),
    "two swapped": (SUBJECT[:, [17, *range(1, 17), 0, 18]], "O1"),
    "ten times": (SUBJECT * 10, "times larger"),
    "a tenth": (SUBJECT / 10, "times smaller"),
    "volts": (SUBJECT / 1e6, "--unit"),
    "nanovolts": (SUBJECT * 1e3, "--unit"),
    "another low-pass": (sosfilt(butter(8, 30, fs=RATE, output="sos"), SUBJECT, axis=0), "spectrum's shape"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_never_gets_a_label_and_is_named(model, name):
    data, words = FAULTS[name]
    for warm_up in (10, 6):
        out = session(model.with_settings({"verdict.warm_up": warm_up}), data)
        assert not any(one.label for one in out)
        assert out[-1].status in ("out_of_reference", "bad_signal")
        assert words in out[-1].reason


def test_a_cap_plugged_back_wrongly_shows_within_ten_seconds_and_a_reset_forgets_it(model):
    good = simulate(501, seconds=121).data
    blocks = [Samples(good), Samples(SUBJECT[:, SHUFFLED]), Gap(145, 145, "reset", reset=True), Samples(SUBJECT)]
    out = predict(Recording(from_array(good, RATE, CHANNELS).signal, 169, lambda: blocks), model)
    assert {one.label for one in out if 100 < one.t <= 121} == {"typical"}
    assert {one.status for one in out if 131 <= one.t <= 145} == {"out_of_reference"}
    assert next(one for one in out if one.t > 145).status == "warming_up"
    assert out[-1].label == "slowed"


def test_a_session_that_was_long_unlike_the_cohort_gets_no_final_label(model):
    data = simulate(502, seconds=100).data
    data[20 * RATE : 52 * RATE] /= 2.6  # too brief to move the whole session's level past its limit
    final = session(model, data)[-1]
    assert final.status == "out_of_reference"
    assert "Much of this session" in final.reason


@pytest.mark.parametrize("leads", [("Fp1-T7",), ("Fp1-T7", "Fp2-T8")])
def test_one_or_two_leads_still_expose_noise_and_units(leads):
    def profile(data):
        data = data[:, : len(leads)] - data[:, [7, 11][: len(leads)]]
        node, sieve = Fingerprint(Fingerprint.Settings(), from_array(data, RATE, leads).signal), Sieve()
        for out in node.process(Samples(data)):
            sieve.notice(out)
        return merge(sieve.release(), averaged=False)

    known = [profile(simulate(seed, CLASSES[seed % 2], 12).data) for seed in range(12)]
    reference = Reference(
        People(np.array([pack(one, one) for one in known]), np.zeros(12)), from_array(SUBJECT, RATE, leads).signal
    )
    assert reference.compare(profile(SUBJECT), travels=False).objection is None
    for name in ("white noise", "ten times"):
        assert FAULTS[name][1] in reference.compare(profile(FAULTS[name][0]), travels=False).objection


def test_the_dementia_model_gives_few_of_another_labs_controls_a_disease(data):
    model = streamer.train(data / "dementia", label="Group", classes=["A", "C"])
    controls = [one for one in read_cohort(data / "depression" / "cohort.csv") if one.label == "healthy"]
    labels = [streamer.replay(one.source, model)[-1]["label"] for one in controls]
    assert labels.count("A") <= 0.1 * len(controls)
