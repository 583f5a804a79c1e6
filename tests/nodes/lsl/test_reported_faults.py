"""Faults that users of other engines report, from a real LSL stream to the final prediction. All EEG is simulated."""

import numpy as np
import pytest

from nodes.messages import Gap, Samples
from replay.playing import play
from replay.recording import Recording
from replay.simulator import CHANNELS, simulate
from streamer.model import load
from streamer.offline import predict
from tests.streams import PATIENCE, in_thread, listening, outlet, unique

SUBJECT = simulate(100, "slowed", seconds=40)
X, T = SUBJECT.data, np.arange(len(SUBJECT.data)) / 250


@pytest.fixture(scope="module")
def model(model_file):
    return load(model_file)


@pytest.fixture(scope="module")
def expected(model):
    final = predict(SUBJECT.recording, model)[-1]
    assert final.label == "slowed"
    return final


def score(listener, seconds, model):
    signal, messages, count = listener.next().signal, [], 0
    while count < seconds * signal.rate:
        if isinstance(message := listener.next(), Samples | Gap):
            messages.append(message)
            count += len(getattr(message, "data", ()))
    return predict(Recording(signal, seconds, lambda: messages), model)


def send(model, data, stamps=500 + T, labels=CHANNELS, **hints):
    sender = outlet(name := unique(), labels=labels)
    with listening(name, **hints) as listener:
        assert sender.wait_for_consumers(PATIENCE)
        sender.push_chunk(data, stamps.tolist())
        return score(listener, 40, model)


JITTERED = 500 + T + np.repeat(np.random.default_rng(0).uniform(0, 0.05, len(T) // 5), 5)
HARMLESS = {
    "average reference": {"data": X - X.mean(axis=1, keepdims=True)},
    "Cz reference": {"data": X - X[:, [CHANNELS.index("Cz")]], "reference": "Cz"},
    "dead unused channels": {"data": np.c_[X, 0 * T, np.nan * T], "labels": (*CHANNELS, "Oz", "A1")},
    "jittered chunks of five": {"data": X, "stamps": JITTERED},
    "Unix clock": {"data": X, "stamps": 1.7e9 + T},
    "volts, once told": {"data": X * 1e-6, "unit": "V"},
}


@pytest.mark.parametrize("case", HARMLESS)
def test_these_change_nothing(case, model, expected):
    final = send(model, **HARMLESS[case])[-1]
    assert (final.label, final.clean_seconds) == (expected.label, expected.clean_seconds)
    assert final.scores == pytest.approx(expected.scores, abs=1e-4)


@pytest.mark.parametrize(
    ("stream", "words"),
    [
        ({"data": X * 1e-6}, "--unit V"),
        ({"data": X, "stamps": 500 + T * 200 / 110}, "--rate"),
        ({"data": X * ~np.isin(CHANNELS, ["O1", "O2", "C3", "C4"])}, "O1 is flat"),
    ],
)
def test_these_get_no_label_but_a_reason(stream, words, model):
    predictions = send(model, **stream)
    assert {prediction.label for prediction in predictions} == {None}
    assert predictions[-1].status == "bad_signal"
    assert words in predictions[-1].reason


def test_twelve_missing_samples_poison_nothing(model, expected):
    data = X.copy()
    data[3000:3012] = np.nan
    final = send(model, data)[-1]
    assert final.label == expected.label
    assert expected.clean_seconds - 4 <= final.clean_seconds < expected.clean_seconds


@pytest.mark.parametrize(("device", "hints"), [("neuroscan", {"channels": CHANNELS}), ("mitsar", {})])
def test_an_amplifier_gives_the_files_scores(device, hints, model, expected):
    name = unique()
    with (
        in_thread(lambda stop: play(SUBJECT.recording, name, stop, 100, device, stay=True)),
        listening(name, **hints) as listener,
    ):
        final = score(listener, 39.9, model)[-1]
    assert final.label == expected.label
    assert final.scores == pytest.approx(expected.scores, abs=0.15)
