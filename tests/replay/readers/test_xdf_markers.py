import struct

import numpy as np
import pytest

from nodes.errors import BadInput
from replay.selection import Selection
from tests.vendors import load, wander, write_xdf

TIMES = np.arange(2000) / 50
DATA = wander(2000, 1)
CUES = np.array([1.0, 10, 30])
TEXTS = [["open"], ["closed"], ["open"]]
CLOSED = Selection(annotation="closed")


def jumped(times, by):
    return 5000 + times + by * (times >= 20)


def write(folder, eeg_stamps, marker_stamps, is_live=False):
    streams = ("amp", "EEG", 50, "", eeg_stamps, DATA), ("cues", "Markers", 0, "", marker_stamps, TEXTS)
    return write_xdf(folder / "a.xdf", *streams, arrivals=(TIMES, CUES) if is_live else None)


@pytest.mark.parametrize("jump", [-200_000, -100, 200_000])
@pytest.mark.parametrize("markers_jump_too", [False, True])
def test_markers_keep_their_samples_when_the_eegs_clock_jumps(tmp_path, caplog, jump, markers_jump_too):
    path = write(tmp_path, jumped(TIMES, jump), jumped(CUES, jump * markers_jump_too))
    ours = load(path)
    assert ([mark[0] for mark in ours.marks], ours.gaps) == ([1, 10, 30], [(20, 20)])
    assert f"clock jumps by {jump:+} s at 20 s" in caplog.text
    np.testing.assert_array_equal(load(path, CLOSED).data, DATA[500:1500])


@pytest.mark.parametrize("jump", [-4990, -18, -3, 3, 200_000])
def test_a_jump_that_the_clock_offsets_record_leaves_no_trace(tmp_path, caplog, jump):
    path = write(tmp_path, jumped(TIMES, jump), 5000 + CUES)
    with path.open("ab") as file:
        for t in np.arange(2.0, 40, 5):
            faulty = 77 * (t == 32)
            file.write(struct.pack("<BIHIdd", 4, 22, 4, 1, jumped(t, jump), faulty - jump * (t >= 20)))
    ours = load(path)
    assert ([mark[0] for mark in ours.marks], ours.gaps, caplog.text) == ([1, 10, 30], [], "")


AMBIGUOUS = [
    (1.7e9 + TIMES, 5000 + CUES),
    (5000 + TIMES, 1.7e9 + CUES),
    (jumped(TIMES, -5), jumped(CUES, 0)),
    (jumped(TIMES, -15), jumped(CUES, -15)),
    (jumped(TIMES, 0), jumped(CUES, 200_000)),
    (jumped(TIMES, 0), jumped(CUES, -100)),
    (jumped(TIMES, 0), jumped(CUES, -25)),
]


@pytest.mark.parametrize(("eeg", "markers"), AMBIGUOUS)
def test_what_the_timestamps_leave_in_doubt_is_not_chosen(tmp_path, caplog, eeg, markers):
    with pytest.raises(BadInput, match=r"no annotation 'closed'|not plain where 'closed' lies"):
        load(write(tmp_path, eeg, markers), CLOSED)
    assert "the markers of 'cues'" in caplog.text


@pytest.mark.parametrize(("eeg", "markers"), [*AMBIGUOUS, (5000 + TIMES, 5008 + CUES)])
def test_the_order_in_which_the_recorder_wrote_settles_it(tmp_path, caplog, eeg, markers):
    path = write(tmp_path, eeg, markers, is_live=True)
    np.testing.assert_allclose([mark[0] for mark in load(path).marks], CUES, atol=0.51)
    assert "clock" in caplog.text and len(load(path, CLOSED).data) == pytest.approx(1000, abs=26)


@pytest.mark.parametrize("is_live", [False, True])
def test_plain_timestamps_are_exact_whatever_a_few_strays_do(tmp_path, caplog, is_live):
    stamps = 5000 + TIMES
    stamps[[300, 301, 900, 1200]] = 0, 0, 1e9, np.nan
    ours = load(write(tmp_path, stamps, 5000.013 + CUES, is_live))
    assert ([mark[0] for mark in ours.marks], ours.gaps, caplog.text) == ([1.013, 10.013, 30.013], [], "")


def test_markers_beyond_the_eegs_ends_and_in_its_gaps(tmp_path, caplog):
    assert load(write(tmp_path, 5015 + TIMES, 5000 + CUES)).marks == [(0, "closed", 0), (15, "open", 0)]
    assert "2 lie outside it" in caplog.text
    assert len(load(write(tmp_path, 4980 + TIMES, 5000 + CUES), CLOSED).data) == 500
    assert len(load(write(tmp_path, jumped(TIMES, 15), 5000 + CUES), CLOSED).data) == 500
    assert "in a gap" in caplog.text


@pytest.mark.parametrize("kind", ["Markers", "Triggers", "stim", "", "Misc", "EEG"])
@pytest.mark.parametrize("rate", [0, 1, 500])
def test_numeric_markers_of_any_type_and_declared_rate(tmp_path, kind, rate):
    codes = ("s", kind, rate, "", 5000 + CUES, [[7], [7], [12]])
    ours = load(write_xdf(tmp_path / "a.xdf", codes, ("amp", "Data", 50, "", 5000 + TIMES, DATA)))
    assert (ours.marks, len(ours.data)) == ([(1, "7", 0), (10, "7", 0), (30, "12", 0)], 2000)


@pytest.mark.parametrize("kind", ["Markers", "AUX"])
def test_a_sampled_line_marks_its_changes_and_a_sensor_marks_nothing(tmp_path, kind):
    line = np.zeros((2000, 1))
    line[[50, 51, 52, 500]], line[501:601] = 7, 8
    streams = [("amp", "EEG", 50, "", TIMES, DATA), ("line", kind, 50, "", TIMES, line)]
    streams += [("strap", "HR", 0, "", CUES, [[61], [62], [63]]), ("probe", "", 0, "", CUES, [[0.5], [0.7], [0.2]])]
    streams += [("meter", "", 1, "", np.arange(40), np.full((40, 1), 97))]
    assert load(write_xdf(tmp_path / "a.xdf", *streams)).marks == [(1, "7", 0), (10, "7", 0), (10.02, "8", 2)]


def test_a_recorders_words_count_only_where_the_timestamps_break(tmp_path):
    words = ("log", "Markers", 0, "", [5001, 5035.2, 5045], [["closed"], ["recording resumed"], ["stop recording"]])
    path = write_xdf(tmp_path / "a.xdf", ("amp", "EEG", 50, "", jumped(TIMES, 15), DATA), words)
    assert load(path).gaps == [(20, 35)] and len(load(path, CLOSED).data) == 1450
