import time
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.errors import BadInput
from nodes.lsl import clocks, markers, placing
from nodes.lsl.clocks import SenderClock, clock_origin
from nodes.lsl.connection import Connection, Lost
from nodes.lsl.library import lsl
from nodes.lsl.markers import Marker
from nodes.lsl.placing import Placer
from tests.rig import eventually
from tests.streams import PATIENCE, first_markers, outlet, unique


def test_a_marker_is_put_on_our_clock_whichever_it_was_stamped_on():
    sender = outlet(name := unique(), labels=("",), rate=0, form="string", kind="Markers")
    with first_markers(name, 3) as results:
        assert sender.wait_for_consumers(PATIENCE)
        now, unix = lsl().local_clock(), time.time()
        for text, stamp in (("yeux fermés", now - 2), (b"ferm\xe9s", unix - 2), ("own", 5e8)):
            sender.push_sample([text], stamp)
        ours, by_unix, unknown = results.get(timeout=PATIENCE)
    assert ours == ("yeux fermés", now - 2, 0, True)
    assert (by_unix.text, by_unix.stamp + by_unix.shift) == ("fermés", pytest.approx(now - 2, abs=0.5))
    assert not unknown.known
    assert now <= unknown.stamp + unknown.shift <= lsl().local_clock()
    assert clock_origin() == pytest.approx(unix - now, abs=0.5)


def test_after_an_outage_markers_come_once_each_over_whichever_connection_lives(monkeypatch):
    connections = []

    def connect(stream, stop):
        connections.append(None if len(connections) == 1 else Connection(stream, stop))  # the first probe fails
        if not connections[-1]:
            raise Lost
        return connections[-1]

    monkeypatch.setattr(markers, "_PROBE_SECONDS", 0.05)
    monkeypatch.setattr(markers, "Connection", connect)
    sender = outlet(name := unique(), labels=("",), rate=0, form="string")
    with first_markers(name, 3) as results:
        assert eventually(lambda: len(connections) > 3)
        sender.push_sample(["both"])
        sender.push_sample(["both"])
        since = len(connections)
        assert eventually(lambda: len(connections) > since + 2)
        connections[0].inlet.pull_chunk = lambda *_, **__: (np.empty(0), np.empty(0))
        sender.push_sample(["new"])
        assert [marker.text for marker in results.get(timeout=PATIENCE)] == ["both", "both", "new"]


@pytest.mark.parametrize(
    ("rate", "step", "codes", "marks"),
    [
        (250, 0.004, [0, 0, 7, 7, 7, 0, 7, 12], ["7", "7", "12"]),  # a sampled line
        (250, 0.5, [7, 7, 7, 12], ["7", "7", "7", "12"]),  # one sample an event, whatever rate is stated
        (1, 1.0, [7, 7, 12], ["7", "7", "12"]),
        (0, 0.004, [7, 7, 0], ["7", "7", "0"]),
        (250, 0.004, [np.nan, np.nan, 7, 7, np.nan, 7], ["7", "7"]),  # a line that idles at NaN
    ],
)
def test_equal_codes_are_separate_markers_unless_a_line_holds_them(rate, step, codes, marks):
    sender = outlet(name := unique(), labels=("",), form="float32" if np.isnan(codes).any() else "int32", rate=rate)
    with first_markers(name, len(marks)) as results:
        assert sender.wait_for_consumers(PATIENCE)
        sender.push_chunk(codes, (lsl().local_clock() + step * np.arange(len(codes))).tolist())
        assert [marker.text for marker in results.get(timeout=PATIENCE)] == marks


def test_an_int64_stream_is_refused_by_name_where_pylsl_cannot_read_one(monkeypatch):
    def as_on_windows(*arguments):
        raise NotImplementedError

    sender = outlet(name := unique(), labels=("",), form="int32", rate=0)
    monkeypatch.setattr(lsl(), "cf_int64", lsl().cf_int32)  # Windows could not send one either
    monkeypatch.setattr(lsl().inlet, "fmt2pull_chunk", [as_on_windows] * 8)
    with first_markers(name, 1) as results:
        assert isinstance(refusal := results.get(timeout=PATIENCE), BadInput)
    assert "int64" in str(refusal)
    assert not sender.have_consumers()


@given(st.integers(0, 999), st.integers(1, 300), st.integers(0, 1000), st.sampled_from([250, 252.6]), st.booleans())
def test_a_marker_lands_on_its_sample_whichever_comes_first(sample, chunk, comes_after, true_rate, same_odd_clock):
    stamps, placer, marks = 7000 + np.arange(1000) / true_rate, Placer(250), []
    marker = (
        Marker("m", stamps[sample], 123.0, False) if same_odd_clock else Marker("m", stamps[sample] - 900, 400, True)
    )
    for first in range(0, 1000 + chunk, chunk):
        if first <= comes_after < first + chunk:
            placer.add_marker(marker)
        placer.add_samples(first / 250, stamps[first : first + chunk], -500.0)
        marks += placer.due(first / 250)
    assert [mark.t for mark in marks] == [pytest.approx(sample / 250)]


def test_a_marker_keeps_its_time_within_a_gap_and_is_not_lost_at_the_end():
    placer = Placer(10)
    placer.add_samples(0, 100 + np.arange(10) / 10, 0)
    for stamp in (103, 105.5, 200):
        placer.add_marker(Marker("m", stamp, 0, True))
    assert not placer.due(1)
    placer.add_samples(5, 105 + np.arange(10) / 10, 0)
    assert [mark.t for mark in placer.due(6)] == pytest.approx([3, 5.5])
    assert [mark.t for mark in placer.due(6, ending=True)] == [6]


@pytest.mark.parametrize("comes_after", [900, 1100])
@pytest.mark.parametrize(("odd", "error", "sample"), [(slice(1000, 1025), 0.061, 1020), (1000, -7000, 900)])
def test_a_late_chunk_or_a_stray_timestamp_moves_no_marker(odd, error, sample, comes_after):
    stamps, placer, marks = 7000 + np.arange(1200) / 250, Placer(250), []
    stamps[odd] += error
    for first in range(0, 1200, 25):
        placer.add_samples(first / 250, stamps[first : first + 25], 0.0)
        if first == comes_after:
            placer.add_marker(Marker("m", stamps[sample], 0.0, True))
        marks += placer.due(first / 250)
    assert [mark.t for mark in marks] == [pytest.approx(sample / 250)]


@pytest.mark.parametrize("before", [[(1000, 950)], []], ids=["frozen midway", "frozen before the first"])
def test_what_waited_through_a_long_freeze_leaves_the_senders_clock_known(monkeypatch, before):
    def hear(now, stamp):
        monkeypatch.setattr(lsl(), "local_clock", lambda: now)
        return clock.shift(stamp), clock.known

    clock = SenderClock(SimpleNamespace(clock_offset=lambda ask: 50.0))
    heard = [hear(*each) for each in (*before, *((3000, stamp) for stamp in range(1100, 2951, 10)))]
    if before:
        assert set(heard) == {(50, True)}
    assert hear(3010, 2960) == (50, True)


def test_a_guess_does_not_become_a_known_clock_where_the_host_answers_no_question(monkeypatch):
    def unanswered(ask):
        raise Lost

    clock = SenderClock(SimpleNamespace(clock_offset=unanswered))
    for now in range(50_000, 50_100, 10):
        monkeypatch.setattr(lsl(), "local_clock", lambda now=now: now)
        assert (clock.shift(now - 49_000), clock.known) == (pytest.approx(49_000, abs=0.1), False)


def test_unix_timestamps_are_followed_at_once_when_this_host_has_slept(monkeypatch):
    monkeypatch.setattr(lsl(), "local_clock", lambda: 1000.0)
    clock = SenderClock(SimpleNamespace(clock_offset=lambda ask: 0.0))
    for unix in (1.8e9, 1.8e9 + 120):
        monkeypatch.setattr(clocks, "time", SimpleNamespace(time=lambda unix=unix: unix))
        assert unix + clock.shift(unix) == 1000


def test_a_wild_timestamp_puts_no_marker_where_a_record_cannot_hold_it(monkeypatch):
    monkeypatch.setattr(placing, "_PATIENCE", -1)
    placer = Placer(10)
    placer.add_samples(0, np.arange(10) / 10 - 1e15, 0)
    placer.add_marker(Marker("m", 100, 0, True))
    assert [mark.t for mark in placer.due(1)] == [1]
