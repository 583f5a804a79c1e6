import gzip

import numpy as np
import pytest

from nodes.errors import BadInput
from tests.vendors import load, wander, write_xdf

DATA = wander(1000, 2)
STAMPS = 5000 + np.arange(1000) / 100
DESC = "<channels>{}</channels>".format(
    "".join(f"<channel><label>{label}</label><unit>millivolts</unit></channel>" for label in ("T3", "T4"))
)
EEG = ("amp", "EEG", 100, DESC, STAMPS, DATA)


def test_the_eeg_is_found_among_streams_with_its_gaps_and_markers(tmp_path):
    stamps = STAMPS + 20 * (np.arange(1000) >= 400) + np.random.default_rng(0).normal(0, 0.001, 1000)
    markers = ("cues", "Markers", 0, "", [5001.5, 5026], [["глаза закрыты"], ["stop"]])
    other = ("gaze", "Gaze", 100, "", STAMPS, DATA[:, :1])
    ours = load(write_xdf(tmp_path / "a.xdf", markers, other, ("amp", "EEG", 100, DESC, stamps, DATA)))
    np.testing.assert_array_equal(ours.data, DATA * 1000)
    np.testing.assert_allclose(ours.gaps, [(4, 24)], atol=0.01)
    np.testing.assert_allclose([mark[0] for mark in ours.marks], [1.5, 26], atol=0.01)
    assert (ours.names, ours.marks[0][1]) == (["T7", "T8"], "глаза закрыты")


def test_a_device_is_recognised_as_it_would_be_live(tmp_path):
    desc = "<settings><Resolusion>0.5</Resolusion></settings>"
    ours = load(write_xdf(tmp_path / "a.xdf", ("Neuroscan", "EEG", 100, desc, STAMPS, DATA)), channels=("C3", "C4"))
    np.testing.assert_array_equal(ours.data, DATA / 2)


def test_a_stated_reference(tmp_path):
    desc = DESC + "<reference><label>Cz</label></reference>"
    assert load(write_xdf(tmp_path / "a.xdf", ("amp", "EEG", 100, desc, STAMPS, DATA))).channels[0].reference == "Cz"


def test_of_two_eeg_streams_one_must_be_named(tmp_path):
    write_xdf(tmp_path / "two.xdf", EEG, ("room 2", "EEG", 100, DESC, STAMPS, -DATA))
    with pytest.raises(BadInput, match=r"'amp'.*'room 2'.*two\.xdf#NAME"):
        load(tmp_path / "two.xdf")
    for choice in ("room 2", "2"):
        np.testing.assert_array_equal(load(tmp_path / f"two.xdf#{choice}").data, -DATA * 1000)


def test_a_file_cut_inside_its_last_sample_has_no_made_up_values(tmp_path, caplog):
    path = write_xdf(tmp_path / "cut.xdf", EEG)
    path.write_bytes(path.read_bytes()[:-3])
    np.testing.assert_array_equal(load(path).data, DATA[:950] * 1000)
    assert "cut short" in caplog.text


def test_compressed(tmp_path):
    (tmp_path / "a.xdfz").write_bytes(gzip.compress(write_xdf(tmp_path / "a.xdf", EEG).read_bytes()))
    np.testing.assert_array_equal(load(tmp_path / "a.xdfz").data, DATA * 1000)


@pytest.mark.parametrize(
    ("name", "desc", "own"),
    [("amp", DESC, "mV"), ("Neuroscan", "<settings><Resolusion>0.5</Resolusion></settings>", "0.5")],
)
def test_a_unit_that_overrules_the_streams_own_is_reported(tmp_path, caplog, name, desc, own):
    path = write_xdf(tmp_path / "a.xdf", (name, "EEG", 100, desc, STAMPS, DATA))
    load(path, unit=own)
    assert not caplog.text
    np.testing.assert_array_equal(load(path, unit="uV").data, DATA)
    assert f"it states {own}" in caplog.text


def test_a_compressed_file_past_the_limit_is_refused_and_not_read_in_part(tmp_path, monkeypatch):
    (tmp_path / "a.xdfz").write_bytes(gzip.compress(data := write_xdf(tmp_path / "a.xdf", EEG).read_bytes()))
    monkeypatch.setattr("replay.readers.xdf.streams.MAX_WHOLE_BYTES", len(data) // 2)
    with pytest.raises(BadInput, match="unpacks to over"):
        load(tmp_path / "a.xdfz")
