import sys

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from nodes.errors import BadInput
from tests.vendors import load, wander

DATA = wander(300, 3) / 4


def write_set(path, data, trials=1, events=(), labels=("Fp1", "Cz", "ECG"), **fields):
    eeg = {"nbchan": 3, "pnts": 300 // trials, "trials": trials, "srate": 100.0, "xmin": 0.0, "data": data}
    eeg["chanlocs"] = np.array([(label,) for label in labels], [("labels", "O")])
    eeg["event"] = np.array(list(events), [("type", "O"), ("latency", "O"), ("duration", "O")])
    savemat(path, {"EEG": eeg | fields}, appendmat=False)
    return path


@given(st.sampled_from(["<f8", ">f4", "<i2"]), st.booleans(), st.sampled_from("CF"), st.integers(1, 3), st.booleans())
def test_any_npy_layout(tmp_path_factory, dtype, sideways, order, channels, wrapped):
    data = wander(50, channels)
    stored = np.asarray(data.T if sideways else data, dtype, order)
    np.save(path := tmp_path_factory.getbasetemp() / "any.npy", stored[None] if wrapped else stored)
    np.testing.assert_array_equal(load(path, rate=100).data, data)


def test_a_bare_matrix_leaves_everything_unknown(tmp_path):
    np.save(path := tmp_path / "a.npy", DATA)
    with pytest.raises(BadInput, match="--rate"):
        load(path)
    assert {(channel.name, channel.scale) for channel in load(path, rate=100).channels} == {("", None)}
    told = load(path, rate=100, unit="mV", channels=("T3", "Cz", "T4"))
    assert told.names == ["T7", "Cz", "T8"]
    np.testing.assert_array_equal(told.data, DATA * 1000)


@pytest.mark.parametrize(
    ("array", "message"),
    [(np.zeros((4, 3, 50)), "shape"), (np.array([{}, {}]), "object"), (np.zeros((9, 9)), "told from samples")],
)
def test_arrays_that_are_no_signal_are_refused(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(BadInput, match=message):
        load(tmp_path / "a.npy", rate=100)


def test_a_mat_file_gives_its_rate_and_labels(tmp_path):
    inner = {"trial": DATA.T, "time": np.arange(300) / 128, "fsample": 128, "label": ["Fp1", "Cz", "Pz"], "unit": "mV"}
    savemat(tmp_path / "a.mat", {"data": inner, "positions": np.eye(3)})
    ours = load(tmp_path / "a.mat")
    assert (ours.rate, ours.names) == (128, ["Fp1", "Cz", "Pz"])
    np.testing.assert_array_equal(ours.data, DATA * 1000)


def test_a_file_too_large_to_load_whole_is_refused(tmp_path, monkeypatch):
    savemat(path := tmp_path / "large.mat", {"data": np.ones((4, 40_000)), "fs": 250})
    monkeypatch.setattr("replay.readers.contents.MAX_WHOLE_BYTES", 1 << 20)
    with pytest.raises(BadInput, match="over 1 MiB, the limit"):
        load(path)


def test_of_two_matrices_one_must_be_named(tmp_path):
    savemat(tmp_path / "a.mat", {"open": DATA, "closed": 2 * DATA, "Fs": 100})
    with pytest.raises(BadInput, match=r"open \(300, 3\), closed .*a\.mat#NAME"):
        load(tmp_path / "a.mat")
    np.testing.assert_array_equal(load(tmp_path / "a.mat#closed").data, 2 * DATA)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymatreader", None)
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    with pytest.raises(BadInput, match=r"eeg-streamer\[formats\]"):
        load(tmp_path / "a.mat")


@pytest.mark.parametrize("apart", [False, True])
def test_eeglab_agrees_with_mne(tmp_path, apart):
    DATA.astype("<f4").tofile(tmp_path / "a.fdt")
    events = [("eyes closed", 51.0, 100.0), ("boundary", 200.5, 999.0), (7, 251.0, 0.0)]
    path = write_set(tmp_path / "a.set", "a.fdt" if apart else DATA.T, events=events)
    ours, raw = load(path), mne.io.read_raw_eeglab(path, verbose="error")
    np.testing.assert_allclose(ours.data.T, raw.get_data() * 1e6)
    assert (ours.marks, ours.gaps) == ([(0.5, "eyes closed", 1), (2.5, "7", 0)], [(2, 2)])
    assert ours.kinds == ["eeg", "eeg", "ecg"]


def test_eeglab_epochs_are_kept_apart(tmp_path):
    epochs = DATA.reshape(3, 100, 3).transpose(2, 1, 0)
    ours = load(write_set(tmp_path / "a.set", epochs, trials=3, events=[("go", 11.0, 0.0)], labels=()))
    np.testing.assert_array_equal(ours.data, DATA)
    assert (ours.gaps, ours.marks, ours.names) == ([(1, 1), (2, 2)], [(0.1, "go", 0)], [""] * 3)


def test_eeglabs_reference(tmp_path):
    places = np.array([(label, "Pz") for label in ("Fp1", "Cz", "O1")], [("labels", "O"), ("ref", "O")])
    for written, reference in (("common", "Pz"), ("averef", "average"), ("M1 M2", "ears")):
        assert (
            load(write_set(tmp_path / "a.set", DATA.T, ref=written, chanlocs=places)).channels[0].reference == reference
        )


def test_fieldtrips_trials_are_kept_apart(tmp_path):
    trials = np.empty(2, object)
    trials[:] = DATA[:100].T, DATA[100:].T
    savemat(tmp_path / "a.mat", {"data": {"trial": trials, "fsample": 100, "sampleinfo": [[1, 100], [501, 700]]}})
    ours = load(tmp_path / "a.mat")
    np.testing.assert_array_equal(ours.data, DATA)
    assert ours.gaps == [(1, 1)]
