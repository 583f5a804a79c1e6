"""A session reads its own marker stream, and no namesake."""

import threading
import time
from types import SimpleNamespace

import pytest

from nodes.lsl import discovery, marker_choice, markers
from nodes.lsl.connection import Connection, Lost
from nodes.lsl.discovery import named, survey
from tests.rig import eventually
from tests.streams import PATIENCE, first_markers, outlet, unique


def marker_outlet(name, source_id="amp"):
    return outlet(name, labels=("",), rate=0, form="string", kind="Markers", source_id=source_id)


def say(sender, text):
    assert sender.wait_for_consumers(PATIENCE)
    sender.push_sample([text])


def test_namesakes_are_named_and_the_one_that_stays_is_recorded(logged):
    name = unique()
    old, new = (marker_outlet(name) for _ in range(2))
    with first_markers(name, 1) as results:
        assert "--markers" in logged("2 marker streams")
        del old
        say(new, "go")
        assert [marker.text for marker in results.get(timeout=PATIENCE)] == ["go"]


@pytest.mark.parametrize("source_id", ["bed1", "made up anew"])
def test_a_restart_is_followed_and_the_next_beds_stream_is_not(logged, source_id):
    ours = marker_outlet(name := unique(), "bed1")
    with first_markers(name, 1) as results:
        assert ours.wait_for_consumers(PATIENCE)
        other = marker_outlet(name, "bed2")
        for _ in range(2):  # they run side by side for a while
            assert eventually(lambda: len(named(survey(threading.Event()), name)) == 2)
        del ours
        logged("it was there while")
        say(again := marker_outlet(name, source_id), "ours")
        assert [marker.text for marker in results.get(timeout=PATIENCE)] == ["ours"]
    assert not other.have_consumers()
    if source_id != "bed1":
        logged("another source_id")
    del again


def test_a_restart_on_another_host_while_this_one_slept_is_followed(monkeypatch):
    old = marker_outlet(name := unique())
    choice = marker_choice.MarkerChoice(name, threading.Event())
    choice.heard(eventually(choice.look))
    del old
    new, slept = marker_outlet(name), 100  # our LSL clock stood still meanwhile, and Unix time did not
    later = SimpleNamespace(time=lambda: time.time() + slept, monotonic=time.monotonic)
    for module in (marker_choice, discovery):
        monkeypatch.setattr(module, "time", later)
    monkeypatch.setattr(Connection, "clock_offset", lambda connection, ask: -slept / 2)
    assert eventually(choice.look).uid == new.get_info().uid()


def test_a_headsets_other_streams_are_not_taken_for_its_markers(logged):
    name = unique()
    others = outlet(name), outlet(name, labels="xyz", kind="Accelerometer")
    with first_markers(name, 1) as results:
        logged("Waiting for the marker stream")
        say(sender := marker_outlet(name), "go")
        assert [marker.text for marker in results.get(timeout=PATIENCE)] == ["go"]
    assert not any(other.have_consumers() for other in others)
    del sender


def test_a_stream_that_is_visible_but_unreachable_is_named(logged, monkeypatch):
    def behind_a_firewall(stream, stop):
        raise Lost

    monkeypatch.setattr(markers, "Connection", behind_a_firewall)
    sender = marker_outlet(name := unique())
    with first_markers(name, 1):
        assert sender.get_info().name() in logged("does not answer")
