import logging

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.errors import BadInput
from nodes.messages import Channel, Gap, Mark, Samples, Signal
from replay.annotations import CHANGE
from replay.recording import Recording
from replay.selection import Selection, select
from tests.vendors import gather

TICKS = np.r_[0:300, 500:1000]  # each sample holds its own time, in hundredths of a second


def chosen(*marks, reset=False, **selection):
    blocks = [
        Samples(TICKS[:300, None]),
        Gap(3, 5, "lost", reset),
        *map(Samples, np.split(TICKS[300:, None], 5)),
        *marks,
    ]
    return select(Recording(Signal((Channel("Cz", "Cz"),), 100), 8, lambda: blocks), Selection(**selection), "a.edf")


@given(st.integers(0, 999), st.integers(1, 1200))
def test_a_range_holds_just_its_samples_at_their_times(start, length):
    wanted = TICKS[(start <= TICKS) & (start + length > TICKS)]
    if not len(wanted):
        with pytest.raises(BadInput, match="runs from 0 to 10 s"):
            chosen(start=start / 100, stop=(start + length) / 100)
        return
    ours = gather(chosen(start=start / 100, stop=(start + length) / 100))
    np.testing.assert_array_equal(ours.data[:, 0], wanted)
    np.testing.assert_allclose(ours.gaps, [(3 - start / 100, 5 - start / 100)] * int(wanted[0] < 300 < wanted[-1]))


def test_annotated_stretches_are_kept_apart_and_overlaps_count_once():
    marks = Mark(1, "Eyes  Closed", 1), Mark(1.5, "eyes_closed", 1), Mark(6, "Comment/eyes closed", 0.5)
    ours = gather(chosen(*marks, annotation="eyes closed"))
    np.testing.assert_array_equal(ours.data[:, 0], np.r_[100:250, 600:650])
    assert ours.gaps == [(1.5, 5)]


def test_an_annotation_without_a_duration_lasts_until_the_next_one():
    marks = Mark(1, "closed"), Mark(1, "same moment"), Mark(1.5, CHANGE), Mark(2, "open"), Mark(8, "closed", 0.01)
    np.testing.assert_array_equal(gather(chosen(*marks, annotation="closed")).data[:, 0], np.r_[100:200, 800:1000])
    np.testing.assert_array_equal(gather(chosen(*marks, annotation="closed", start=9)).data[:, 0], np.r_[900:1000])


def test_remarks_on_the_apparatus_end_no_condition_and_what_does_is_named(caplog):
    caplog.set_level(logging.INFO)
    remarks = [Mark(1.2, text) for text in ("Impedance", "A1+A2 OFF", "BAD_blink", "SyncStatus/Sync On")]
    ours = gather(chosen(Mark(1, "closed"), *remarks, Mark(2, "cough"), annotation="closed"))
    assert len(ours.data) == 100 and "until the next annotation: 'cough'" in caplog.text


def test_one_text_under_two_types_is_reported(caplog):
    marks = Mark(1, "Stimulus/1", 1), Mark(6, "Response/1", 1)
    assert len(gather(chosen(*marks, annotation="response/1")).data) == 100 and not caplog.text
    assert len(gather(chosen(*marks, annotation="1")).data) == 200 and "'Stimulus/1', 'Response/1'" in caplog.text


def test_a_reset_survives():
    assert [gap.reset for gap in chosen(reset=True, start=1).blocks() if isinstance(gap, Gap)] == [True]


def test_an_unknown_annotation_lists_those_there_are():
    with pytest.raises(BadInput, match=r"a\.edf has no annotation 'shut'\. Choose from: 'closed', 'open'"):
        chosen(Mark(1, "closed"), Mark(2, "open"), Mark(6, "closed"), annotation="shut")


@pytest.mark.parametrize("times", [(-1, None), (5, 5), (None, 0), (float("nan"), None), (1, float("inf"))])
def test_impossible_ranges(times):
    with pytest.raises(BadInput, match="must"):
        Selection(*times)
