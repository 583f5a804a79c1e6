import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer.monitor.history import History
from streamer.monitor.quality import SignalQuality
from streamer.monitor.views import card
from tests.streamer.monitor.published import health, quality, session


def test_electrodes_follow_the_quickest_model_that_is_still_going():
    seen = SignalQuality()
    for window, shown in (
        (quality(0, 10, model="slow", O1="good"), "good"),
        (quality(8, 10, O1="flat"), "flat"),
        (quality(10, 12, O1="flat"), "flat"),
        (quality(3, 13, model="slow", O1="noisy"), "flat"),
        (quality(13, 23, model="slow", O1="good"), "good"),
    ):
        seen.add(window, paused=False)
        assert seen.latest["channels"] == {"O1": shown}


@given(st.permutations("aaaaaabbb"))
def test_the_sum_does_not_depend_on_which_model_runs_ahead(order):
    windows = {
        "a": (quality(t, t + 1, model="a", rejected="Artifact" if t == 2 else None) for t in range(6)),
        "b": (quality(t, t + 2, model="b") for t in range(0, 6, 2)),
    }
    seen = SignalQuality()
    for model in order:
        seen.add(next(windows[model]), paused=False)
    assert seen.tally.course()["windows"] == [[0, 2, "clean"], [2, 3, "rejected"], [3, 6, "clean"]]


def test_rejections_are_counted_by_cause_whatever_their_figures():
    seen = SignalQuality()
    for k, reason in enumerate(("Artifact: 4.2 times the usual.", "Artifact: 9 times.", "O1 is flat. Check it.", None)):
        seen.add(quality(2 * k, 2 * k + 2, rejected=reason), paused=False)
    assert seen.tally.causes == {"Artifact": 2, "O1 is flat": 1}
    assert seen.tally.course()["windows"] == [[0, 6, "rejected"], [6, 8, "clean"]]


@pytest.mark.parametrize(
    ("model_channels", "source", "unused"),
    [
        (None, "O1 Oz A2-A1 X", "A2-A1 X"),
        (None, "X Y", ""),
        (["O1", "Cz"], "O1 Cz Oz A2-A1", "Oz A2-A1"),
        (["Fp1-T3"], "Fp1 T7 O1", "O1"),
        (["Fp1", "F7"], "Fp1-F7 P4-O2", "P4-O2"),
    ],
)
def test_channels_that_no_model_draws_on_are_unused(model_channels, source, unused):
    history = History()
    history.add(health(session(), training=model_channels and {"channels": model_channels}))
    history.add(quality(0, 2, **dict.fromkeys(source.split(), "good")))
    assert [each["name"] for each in card(history.sessions["s"])["electrodes"] if not each["used"]] == unused.split()


def test_electrodes_that_are_no_longer_judged_are_not_shown_as_current():
    history = History()
    history.add(quality(0, 2, O1="good"))
    for state, t, judged in (("running", 3, True), ("no_signal", 3, False), ("running", 13, False)):
        history.add(health(session(state=state, t=t)))
        assert card(history.sessions["s"])["judged"] is judged
