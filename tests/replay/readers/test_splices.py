import mne
import numpy as np
import pytest

from replay.selection import Selection
from tests.vendors import load, wander, write_brainvision, write_edf

DATA = wander(2000, 1)
CLOSED = Selection(annotation="closed")


def annotated(*marks):
    """20 s at 100 Hz, with the eyes closed from 2 to 18 s."""
    raw = mne.io.RawArray(DATA.T * 1e-6, mne.create_info(["Cz"], 100, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(*zip((2, 0, "closed"), *marks, (18, 0, "open"), strict=True)))


@pytest.mark.parametrize(
    "text",
    [
        *("boundary", "EDGE boundary", "BAD_boundary", "Comment/boundary", "New Segment", "New Segment/"),
        *("DC Correction/", "break cnt", "epoc", "Segment: REC START IIA EEG", "Recording Resumed", "Start Recording"),
        *("Amplifier reconnected", "Recording Gap", "recording paused"),
        *("Recording starts", "Recording ends", "Comment/Buffer Overflow", "LostSamples: 3", "Data gap"),
        *("EEG paused", "Recording Paused by user", "REC STOP", "Start of recording", "Recording Resumed."),
        *("Data Lost", "Signal Gap", "Acquisition break"),
    ],
)
def test_a_vendors_word_for_a_break_is_a_gap_and_ends_no_condition(text):
    ours = load(annotated((10, 0, text)), CLOSED)
    np.testing.assert_allclose(ours.data, DATA[200:1800])
    assert ours.gaps == [(8, 8)]


@pytest.mark.parametrize(
    "marks",
    [
        [(8, 4, "BAD_disconnection")],
        [(8, 0, "Amplifier disconnected"), (12, 0, "Amplifier reconnected")],
        [(8, 0, "Paused"), (12, 0, "Recording Resumed")],
        [(8, 0, "Stop Recording"), (8, 4, "Recording Gap"), (12.3, 0, "Start Recording")],
    ],
)
def test_what_is_stored_during_a_pause_is_left_out(marks):
    ours = load(annotated(*marks), CLOSED)
    np.testing.assert_allclose(ours.data, DATA[np.r_[200:800, 1200:1800]])
    assert ours.gaps == [(6, 10)]


def test_a_tasks_pause_and_the_recordings_own_ends_are_no_breaks():
    raw = annotated((0, 0, "Start Recording"), (10, 0, "pause"), (19.9, 0, "Stop Recording"))
    assert (load(raw).gaps, len(load(raw).marks), len(load(raw, CLOSED).data)) == ([], 5, 800)


@pytest.mark.parametrize("text", ["Montage:Bipolar", "Gain/Filter Change", "Comment/actiCAP Data On", "REC START"])
def test_a_recorders_remark_ends_no_condition(text):
    raw = annotated((0.2, 0, "settling"), (0.5, 0, text))
    np.testing.assert_allclose(load(raw, Selection(annotation="settling")).data, DATA[20:200])


def test_only_the_last_annotation_before_the_first_sample_holds_there(tmp_path):
    notes = b"-9\x14open\x14\0-2\x14closed\x14\0-1\x14Impedance\x14\0+5\x14open\x14\0"
    path = write_edf(tmp_path / "a.edf", {"Cz": DATA[:, 0]}, 20, onsets=range(20), notes=notes)
    assert load(path).marks == [(0, "closed", 0), (5, "open", 0)]


def test_brainvisions_dc_correction(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", DATA, ["Cz,,1"], markers=["DC Correction,,501.0,1,0"])
    assert (load(path).gaps, load(path).marks) == ([(2, 2)], [])


@pytest.mark.parametrize(
    ("raised", "gaps"),
    [(np.r_[0:100, 1250:1350], [(12.5, 12.5)]), (np.r_[700], [(7, 7)]), (np.r_[0:2000], []), (np.r_[0:2000:10], [])],
)
def test_biosemis_status_bit(tmp_path, raised, gaps):
    status = np.arange(2000) % 7 + (1 << 20) - (1 << 23)
    status[raised] += 1 << 16
    path = write_edf(tmp_path / "a.bdf", {"Cz": DATA[:, 0], "Status": status}, 20, width=3)
    assert load(path).gaps == load(mne.io.read_raw_bdf(path, verbose="error")).gaps == gaps
