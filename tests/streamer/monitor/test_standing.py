import pytest

from streamer.engine.wire.timeline import PAUSE_NOTICE
from streamer.monitor.history import History
from streamer.monitor.views import card
from tests.streamer.monitor.published import event, health, prediction, quality, session


def at(t, state="running", **fields):
    return health(session(state=state, t=t, **fields))


def shown(*messages):
    history = History()
    for message in (at(0.0), quality(18.0, 20.0), prediction(20.0), *messages):
        history.add(message)
    [result] = card(history.sessions["s"])["results"]
    return result


@pytest.mark.parametrize(
    ("status", "messages"),
    [
        ("behind", [at(31.0)]),
        ("paused", [at(21.0, "paused")]),
        ("paused", [at(20.0), prediction(21.0, "no_signal", reason=PAUSE_NOTICE)]),
        ("behind", [prediction(21.0, "no_signal", reason=PAUSE_NOTICE), at(25.0)]),
        ("no_signal", [at(21.0, "no_signal")]),
        ("no_signal", [at(20.0), prediction(21.0, "no_signal")]),
        ("waiting", [at(21.0, "waiting")]),
        ("interrupted", [health()]),
        ("stopped", [at(21.0, "ended")]),
        ("stopped", [prediction(21.0, "bad_signal", reason="It failed."), at(21.0, error="It failed.")]),
        ("refused", [at(0.0, "refused", error="O1 is missing.")]),
        ("warming_up", [at(21.0), event("reset", 21.0)]),
        ("warming_up", [at(23.0), event("reset", 23.0), prediction(22.0)]),
        ("out_of_reference", [prediction(22.0, "out_of_reference")]),
        ("bad_signal", [prediction(22.0, "bad_signal")]),
    ],
)
def test_no_label_or_probability_outlives_its_grounds(status, messages):
    result = shown(*messages)
    assert (result["status"], result["label"], result["probabilities"]) == (status, None, None)


@pytest.mark.parametrize(
    "messages",
    [
        [at(23.0)],
        [at(23.0, error="Another model's node failed.")],
        [event("reset", 21.0), prediction(33.0), at(33.0)],
        [prediction(21.0, final=True), at(21.0, "ended")],
        [prediction(21.0, final=True), health()],
        [health(), at(21.0)],  # after --resume
    ],
)
def test_a_current_or_final_label_stands(messages):
    result = shown(*messages)
    assert (result["label"], result["probabilities"]["slowed"]) == ("slowed", 0.9)


def test_a_caution_outlasts_a_reset_and_lost_electrodes_do_not():
    cautious = prediction(22.0, without=["O1"], caution="unconfirmed")
    for messages, expected in (
        ([], ([], None)),  # as in the first release's records
        ([cautious], (["O1"], "unconfirmed")),
        ([cautious, event("reset", 23.0)], ([], "unconfirmed")),
    ):
        result = shown(*messages)
        assert (result["without"], result["caution"]) == expected


@pytest.mark.parametrize(
    ("status", "fields"),
    [
        ("recording", {}),
        ("recorded", {"state": "ended"}),
        ("paused", {"state": "paused"}),
        ("no_signal", {"state": "no_signal"}),
        ("unscored", {"record": None}),
        ("unscored", {"record_error": "No space left on device"}),
    ],
)
def test_with_no_model_it_says_recording_only_while_a_record_is_written(status, fields):
    history = History()
    history.add(health(session(**{"record": "a.eegrec"} | fields), model=None))
    assert card(history.sessions["s"])["results"][0]["status"] == status
