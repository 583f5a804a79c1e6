from itertools import pairwise

import mne
import numpy as np
import pytest
from scipy.signal import butter, periodogram, sosfilt
from sklearn.svm import SVC

import streamer
from nodes.errors import BadInput
from nodes.messages import Channel, Picture, Signal, Window
from nodes.spectrum.power import EDGES, Power, Spectrum
from replay.cohorts import read_cohort
from replay.recording import from_array
from replay.simulator import CHANNELS, simulate
from streamer.graph.chain import Chain
from streamer.offline import predict
from tests import commands, faults

SUBJECT = simulate(500, "slowed", seconds=30).data


@pytest.fixture(scope="module")
def model(trained_file):
    return streamer.load(trained_file("spectrum"))


def sent(model, data, until, kind):
    recording = from_array(data, 250, CHANNELS)
    chain = Chain(model.graph, recording.signal, until, fitted=model.fitted)
    return [message for message in chain.run(recording.messages()) if isinstance(message, kind)]


def test_the_bins_hold_scipys_periodograms():
    x, signal = np.random.default_rng(0).standard_normal(256).cumsum(), Signal((Channel("a", "a"),), 128, window=2.0)
    (out,) = Power(Power.Settings(), signal).process(Window(0, 2, x[None, None]))
    tapers = [np.sin(np.pi * k * np.arange(1, 257) / 257) for k in (1, 2)]
    power = sum(periodogram(x, 128, taper)[1] for taper in tapers)
    expected = 10 * np.log10([power[2 * low : 2 * high].mean() for low, high in pairwise(EDGES)])
    np.testing.assert_allclose(out.decibels[0] - out.decibels.mean(), expected - expected.mean(), atol=1e-9)


def test_the_score_is_scikit_learns(model):
    arrays, values = model.fitted["score"].arrays, model.fitted["score"].values
    spreads = np.sqrt(arrays["shapes"].var(axis=0).mean(axis=0)) + 1e-3
    rows = (arrays["shapes"] / spreads).reshape(24, -1)
    svm = SVC(C=values["C"], gamma=1 / values["sigma"] / rows.shape[1], tol=1e-7).fit(rows, arrays["labels"])
    windows = [10 ** (one.decibels / 10) for one in sent(model, SUBJECT, "spectrum", Spectrum)]
    decibels = 10 * np.log10(np.mean(windows, axis=0))
    (expected,) = svm.decision_function(((decibels - decibels.mean(axis=1)[:, None]) / spreads).reshape(1, -1))
    assert predict(from_array(SUBJECT, 250, CHANNELS), model)[-1].scores["typical"] == pytest.approx(expected, abs=1e-5)


def without_components(data):
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((19, 2)))[0]
    return data - data @ axes @ axes.T


CHANGES = {
    "gain": lambda data: 12 * data,
    "filters": lambda data: sosfilt(butter(4, (0.7, 36), "bandpass", fs=250, output="sos"), data, axis=0),
    "two components removed": without_components,
}


@pytest.mark.parametrize("name", CHANGES)
def test_gain_and_cleaning_do_not_cost_the_label(model, name):
    assert predict(from_array(CHANGES[name](SUBJECT), 250, CHANNELS), model)[-1].label == "slowed"


def test_a_spectrum_like_nobodys_is_out_of_reference(model):
    data = sosfilt(butter(6, 9, "highpass", fs=250, output="sos"), SUBJECT, axis=0)
    assert "unlike every training subject" in predict(from_array(data, 250, CHANNELS), model)[-1].reason


def test_the_picture_shows_the_slowing_against_the_controls_and_leaves_out_a_lost_electrode(model):
    data = sent(model, faults.spoil(SUBJECT, [0], "flat", np.random.default_rng(0)), "score", Picture)[-1].data
    theta, alpha = (data["maps"][band] for band in ("theta 4-8 Hz", "alpha 8-13 Hz"))
    assert (data["against"], data["electrodes"], theta[0]) == ("the class typical", list(CHANNELS), None)
    assert np.median(theta[1:]) > 2 > -2 > np.median(alpha[1:])
    assert data["subject"][3] > data["classes"]["typical"]["high"][3]


@pytest.mark.parametrize("config", ["spectrum", "ensemble"])
def test_learning_matches_training_afresh(cohort, config, tmp_path):
    rows = [(one.source, one.subject, one.label) for one in read_cohort(cohort)[:11]]
    streamer.train(rows[1:], config).save(path := tmp_path / "m.model")
    commands.streamer("learn", path, rows[0][0], "--as", rows[0][2], "-o", path)
    raw = mne.io.RawArray(SUBJECT.T / 1e6, mne.create_info(list(CHANNELS), 250, "eeg"), verbose="error")
    learned, afresh = (streamer.replay(raw, one)[-1]["scores"] for one in (path, streamer.train(rows, config)))
    assert learned == pytest.approx(afresh, abs=1e-4)


def test_bins_that_a_band_or_a_window_cannot_hold_are_refused():
    for signal, words in ((Signal((), 128, ((8, 30),), 2.0), "first band"), (Signal((), 128, (), 0.5), "too short")):
        with pytest.raises(BadInput, match=words):
            Power(Power.Settings(), signal)
