import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer.monitor.frames import Viewer
from streamer.monitor.history import MAX_FINISHED, History
from streamer.monitor.scores import MAX_BARS, MAX_POINTS, Bar
from streamer.monitor.session import MAX_EVENTS, Session
from streamer.monitor.thinning import Thinned
from tests.streamer.monitor.published import event, health, prediction, quality, segment, session, trace


def heard(*messages):
    history = History()
    for message in messages:
        history.add(message)
    return history


def frame(history, view):
    viewer = Viewer(history)
    viewer.view(view)
    return viewer.frame()


def test_eight_hours_stay_small_and_whole():
    history = heard(health(session()), event("mark", 1.0, "first"))
    for t in range(2, 8 * 3600 + 1, 2):
        history.add(prediction(t, "bad_signal" if t == 5000 else "ok"))
        history.add(segment(t - 2, t, 1.0))
        history.add(quality(t - 2, t, O1="flat" if t == 5000 else "good"))
        history.add(event("gap", t))
    detail = json.loads(sent := frame(history, "s"))["detail"]
    points, bars = detail["models"][0]["points"], detail["models"][0]["bars"]
    assert len(sent) < 200_000 and len(points) <= MAX_POINTS and len(bars) <= MAX_BARS
    assert points[0]["t"] < 100 and points[-1]["t"] == bars[-1]["end"] == 8 * 3600 and bars[0]["start"] == 0
    assert [point["scores"] for point in points if point["status"] != "ok"] == [None]
    [(name, [(start, end, state)])] = detail["quality"]["course"]["channels"]
    assert (name, state) == ("O1", "flat") and start < 5000 <= end < start + 200
    assert detail["events"][0]["text"] == "first" and detail["events_left_out"] == 4 * 3600 - MAX_EVENTS


@given(st.lists(st.floats(-10, 10), min_size=1, max_size=70))
def test_joined_bars_still_average_to_the_score(shares):
    bars = Thinned(8)
    for k, share in enumerate(shares):
        bars.add(Bar(k, k + 1, {"all": {"a": share}}))
    assert len(bars.items) <= 8
    for bar in bars.items:
        assert bar.bands["all"]["a"] == pytest.approx(np.mean(shares[bar.start : bar.end]), abs=1e-9)
    assert sum(bar.count for bar in bars.items) == len(shares)


def test_only_the_oldest_finished_sessions_are_forgotten():
    history = heard(*(health(session("all day"), session(f"s{k}", "ended")) for k in range(MAX_FINISHED + 5)))
    assert list(history.sessions) == ["all day", *(f"s{k}" for k in range(5, MAX_FINISHED + 5))]


def test_a_page_gets_only_news_and_only_its_own_subjects_traces():
    history = heard(health(session("a"), session("b")), trace(0.0, [[1.0] * 125], "a"), trace(0.0, [[1.0] * 125], "b"))
    assert "traces" not in json.loads(frame(history, None))
    viewer = Viewer(history)
    viewer.view("a")
    assert json.loads(viewer.frame())["traces"]["id"] == "a"
    for t in range(1, 200):  # while this page is too slow to ask
        history.add(trace(float(t), [[1.0] * 125], "a"))
        history.add(prediction(float(t), subject="b"))
    news = json.loads(viewer.frame())
    assert [(card["id"], card["results"][0]["clean_seconds"]) for card in news["cards"]] == [("b", 199)]
    assert [piece["start"] for piece in news["traces"]["pieces"]] == list(range(167, 200))
    assert "detail" not in news


def test_the_record_and_the_live_messages_are_merged_without_repeats():
    published = [prediction(2.0), event("mark", 3.0, "a"), prediction(4.0), event("mark", 5.0, "b"), prediction(6.0)]
    late, past = Session("s", "s", []), Session("s", "s", [])
    late.meanwhile = []
    for message in published[:4]:
        past.add_new(message)
    for message in published[2:]:
        late.add(message)
    late.adopt(past)
    assert [point.t for point in late.models["m"].points.items] == [2, 4, 6]
    assert [mark["text"] for mark in late.events["mark"]] == ["a", "b"]
