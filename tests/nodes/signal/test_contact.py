import numpy as np
import pytest

from nodes.channels.resolve import Declared, resolve
from nodes.hints import Hints
from nodes.messages import Contact, Quality, Samples, Signal
from nodes.node import NodeSettings
from nodes.signal.contact import ContactCheck
from replay.readers import open_recording
from replay.recording import from_array
from replay.simulator import CHANNELS, simulate
from streamer.graph.chain import Chain
from streamer.graph.config import load_graph

EEG = simulate(0, seconds=10).data
T = np.arange(len(EEG)) / 250


def contacts(data, stamps=None, labels=CHANNELS, chunk=37, rate=250, **hints):
    signal = Signal(resolve([Declared(label, unit="uV") for label in labels], Hints(**hints)), rate)
    node, out = ContactCheck(NodeSettings(), signal), []
    for first in range(0, len(data), chunk):
        part = slice(first, first + chunk)
        out += node.process(Samples(data[part], None if stamps is None else stamps[part]))
    np.testing.assert_array_equal(np.concatenate([m.data for m in out if isinstance(m, Samples)]), data)
    return [message for message in out if isinstance(message, Contact)]


def faulty(notes):
    return {(name, state) for note in notes for name, state in note.states.items() if state != "good"}


def changed(name, column):
    data = EEG.copy()
    data[:, CHANNELS.index(name)] = column
    return data


@pytest.mark.parametrize("data", [EEG, 25 * EEG, EEG + 4e5, (EEG + 4e5).astype("f4"), EEG + 900 * T[:, None]])
def test_clean_signal_is_good_at_any_usual_size_offset_or_drift(data):
    notes = contacts(data)
    assert len(notes) == 10
    assert not faulty(notes)
    assert {note.fault for note in notes} == {None}


@pytest.mark.parametrize(
    ("column", "state"),
    [
        (0, "flat"),
        (EEG[:, 0] / 1000 + 7, "flat"),
        (187500, "railed"),
        (np.clip(100 * EEG[:, 0], -200, 200), "railed"),
        (np.random.default_rng(0).normal(0, 400, len(T)), "noisy"),
        (EEG[:, 0] + 100 * np.sin(2 * np.pi * 50.05 * T), "mains"),
        (EEG[:, 0] + 100 * np.sin(2 * np.pi * 60 * T), "mains"),
        (np.nan, "missing"),
        (np.where(np.arange(len(T)) % 100, EEG[:, 0], np.inf), "missing"),
        (1e200 * EEG[:, 0], "missing"),
    ],
)
def test_each_fault_is_named_on_its_channel(column, state):
    assert faulty(contacts(changed("C3", column))) == {("C3", state)}


def test_the_reference_may_be_zero():
    assert not faulty(contacts(EEG - EEG[:, [CHANNELS.index("Cz")]], reference="Cz"))


@pytest.mark.parametrize(
    ("factor", "words"), [(1e-6, "--unit V"), (1e-3, "--unit mV"), (1e3, "--unit"), (1e6, "--unit")]
)
def test_a_wrong_unit_is_a_fault_from_the_first_second(factor, words):
    assert all(words in note.fault for note in contacts(EEG * factor))


@pytest.mark.parametrize("size", [0, 1e-3, 1e5])
def test_unconnected_channels_do_not_make_the_unit_look_wrong(size):
    open_inputs = np.random.default_rng(0).normal(0, size, (len(T), 15))
    for labels in (CHANNELS, [*CHANNELS[:4], *map(str, range(15))]):
        notes = contacts(np.hstack([EEG[:, :4], open_inputs]), labels=labels)
        assert {note.fault for note in notes} == {None}
        assert {note.states[name] for note in notes for name in CHANNELS[:4]} == {"good"}


@pytest.mark.parametrize(
    ("true", "wrong"), [(137.5, True), (500, True), (252.6, False), (236, False), (271, False), (2500, False)]
)
def test_the_true_rate_is_measured(true, wrong):
    last = contacts(EEG, 1.7e9 + np.arange(len(T)) / true)[-1]
    assert last.measured_rate == pytest.approx(true)
    assert ("--rate" in (last.fault or "")) == wrong


def test_a_hiccup_is_no_wrong_rate():
    assert {note.fault for note in contacts(EEG, np.where((T > 3.9) & (T < 4.7), 4.7, T))} == {None}


def test_chunking_changes_no_note():
    data, stamps = changed("O1", np.where(T < 4.3, EEG[:, 0], 0)), T * 1.01
    assert contacts(data, stamps, chunk=1) == contacts(data, stamps, chunk=len(T))


@pytest.mark.parametrize("rate", [250, 1000, 2048])
def test_a_window_knows_of_a_fault_in_its_own_last_second(rate):
    data = simulate(0, seconds=8, rate=rate).data
    data[round(4.2 * rate) : round(4.98 * rate), 0] = 0
    recording = from_array(data, rate, CHANNELS)
    chain = Chain(
        load_graph("mi-kernel").with_settings({"resample.rate": 128, "montage.may_lose": 0}), recording.signal, "gate"
    )
    rejected = {m.end: m.rejected for m in chain.run(recording.messages()) if isinstance(m, Quality)}
    assert rejected[3] is None
    assert "Fp1 is flat" in rejected[5]


@pytest.mark.parametrize("pattern", ["schizophrenia/*/*.eea", "dementia/*/eeg/*.edf", "depression/**/*.edf"])
def test_clean_real_recordings_are_not_rejected(data, pattern):
    files = sorted(data.glob(pattern))[::12]
    assert files
    for file in files:
        recording = open_recording(file)
        samples = np.concatenate([m.data for m in recording.messages() if isinstance(m, Samples)])
        labels = [channel.label for channel in recording.signal.channels]
        notes = contacts(samples, labels=labels, chunk=5000, rate=recording.signal.rate)
        assert {note.fault for note in notes} == {None}
        assert {state for name, state in faulty(notes) if name in CHANNELS} <= {"noisy", "mains"}
