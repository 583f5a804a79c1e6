"""The statuses, for scripted evidence. These models have no fingerprint; test_reference.py covers that."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.errors import BadInput
from nodes.messages import End, Evidence, Mark, Note, Rejected, SetUp, Signal, Stall
from nodes.verdict import set_up
from nodes.verdict.deciding import Decision
from nodes.verdict.fitting import fit_verdict, stored_summaries
from nodes.verdict.site import fit_site
from nodes.verdict.verdict import Verdict

SIGNAL = Signal((), 100, window=2.0)
LEADS = np.array([2.0] * 14 + [1.0, 1.0, -0.2, -0.5, -1.0])  # of the true class; with 19, the 18th sets the margin


def fitted(leads=LEADS):
    labels = np.arange(len(leads)) % 2
    return fit_verdict([np.zeros(1)] * len(leads), labels, ("a", "b"), np.eye(2)[labels] * leads[:, None])


def play(script, scores=(0.0, 2.0), model=None, **settings):
    """One letter a message: clean window, artifact, lasting fault, stall, mark, end."""
    node, t, out = Verdict(Verdict.Settings(**settings), SIGNAL, model or fitted()), 0.0, []
    for letter in script:
        t += 2 * (letter in "caf")
        message = {
            "c": Evidence(t, np.array(scores), 1),
            "a": Rejected(t - 2, t, "A blink.", False),
            "f": Rejected(t - 2, t, "Cz is flat.", True),
            "s": Stall(t, "The stream stopped."),
            "m": Mark(t, "mark"),
            ".": End(t),
        }[letter]
        out += node.notice(message) if isinstance(message, Note) else node.process(message)
    return out


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("ccccc.", "wwwwoo"),
        ("ccacc.", "wwwwww"),
        ("cccccaac.", "wwwwooooo"),
        ("cccccaaaac.", "wwwwooobboo"),
        ("cccccfc.", "wwwwoboo"),
        ("cccccff.", "wwwwobbo"),
        ("cccccsc.", "wwwwonoo"),
        ("cccccs.", "wwwwono"),
        ("fff.", "bbbb"),
        ("ccaaa.", "wwwwbb"),
        ("s.", "nn"),
    ],
)
def test_statuses(script, expected):
    names = {"w": "warming_up", "o": "ok", "b": "bad_signal", "n": "no_signal"}
    assert [one.status for one in play(script)] == [names[letter] for letter in expected]


@given(st.text("ccccafsm", max_size=25))
def test_every_session_keeps_the_contract(script):
    out = play(script + ".")
    assert len(out) == len(script.replace("m", "")) + 1
    assert [one.final for one in out] == [False] * (len(out) - 1) + [True]
    for one in out:
        assert (one.label, one.reason is None) == (("b", True) if one.status == "ok" else (None, False))
        assert (one.scores is None) == (one.probabilities is None) == (one.clean_seconds == 0)
    assert [one for one in out if one.status != "no_signal"] == [
        one for one in play(script.replace("s", "") + ".") if one.status != "no_signal"
    ]


def test_faults_and_stalls_give_their_reasons():
    assert [one.reason for one in play("fs.")] == [
        "Cz is flat.",
        "The stream stopped.",
        "Too little of the signal was clean. Cz is flat.",
    ]


@pytest.mark.parametrize(
    ("lead", "rate", "status"),
    [(0.49, 0.1, "uncertain"), (0.51, 0.1, "ok"), (0.9, 0.05, "uncertain"), (0.1, 0.5, "ok")],
)
def test_the_error_rate_sets_the_margin(lead, rate, status):
    assert play("ccccc.", (lead, 0.0), error_rate=rate, least_accuracy=0)[-1].status == status


def test_the_margin_widens_until_the_labels_are_worth_having():
    model = fitted(np.array([2.0] * 20 + [0.6, -0.6] * 10))  # sure ones are right, and the rest are a toss of a coin
    said = {
        floor: [play("ccccc.", (lead, 0.0), model, error_rate=0.4, least_accuracy=floor)[-1].label for lead in (0.5, 1)]
        for floor in (0, 0.75)
    }
    assert said == {0: ["a", "a"], 0.75: [None, "a"]}


@pytest.mark.parametrize("sure", [0, 6])
def test_a_weak_model_says_that_it_cannot_tell_though_a_handful_of_its_labels_were_right(sure):
    last = play("ccccc.", (9.0, 0.0), fitted(np.array([3.0] * sure + [1.0, 1.0, -1.0] * 30)))[-1]
    assert (last.status, last.label) == ("uncertain", None)
    assert "cannot tell" in last.reason


def test_a_nearly_even_score_is_uncertain_however_well_the_cohort_separated():
    model = fitted(np.full(12, 2.0))
    assert [play("ccccc.", (lead, 0.0), model)[-1].label for lead in (0.05, 1.0)] == [None, "a"]


def test_a_cohort_too_small_for_the_error_rate_says_so():
    model = fitted(np.full(8, 2.0))
    assert "Train on 9 or more" in play("ccccc.", model=model)[-1].reason
    assert play("ccccc.", model=model, error_rate=0.2)[-1].label == "b"


def test_with_three_classes_the_reason_names_those_left():
    labels = np.arange(30) % 3
    model = fit_verdict([np.zeros(1)] * 30, labels, ("a", "b", "c"), np.eye(3)[labels])
    assert "between c and a." in play("ccccc.", (0.95, 0.0, 1.0), model)[-1].reason


def test_an_unknown_site_needs_a_lead_that_is_wider_by_one_and_a_half_deviations():
    leads = np.array([1.0, 1.0, 3.0, 3.0] * 10)
    decision = Decision(fitted(leads), 0.1, 0.75)
    needed = decision.margin + 1.5 * leads.std(ddof=2)
    assert decision.doubt(np.array([needed - 0.01, 0]), abroad=False) is None
    assert "Another set-up" in decision.doubt(np.array([needed - 0.01, 0]), abroad=True)
    assert decision.doubt(np.array([needed + 0.01, 0]), abroad=True) is None


def calibrated(leads, set_ups=()):
    labels = np.arange(len(leads)) % 2
    scores = np.eye(2)[labels] * np.array(leads)[:, None]
    return fit_site(fitted(), scores, labels, [np.zeros(1)] * len(leads), np.ones(len(leads)), list(set_ups))


def test_a_site_where_the_labels_beat_chance_but_are_often_wrong_gets_none():
    last = play("ccccc.", (9.0, 0.0), calibrated(([2.0] * 4 + [-2.0] * 2) * 20))[-1]
    assert last.label is None
    assert "this site's people were not shown to be right" in last.reason


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (SetUp(250.5, ("O1",), None), None),
        (SetUp(256, ("O1", "O2"), "Cz"), "256 samples a second"),
        (SetUp(250, ("O1", "O2", "Oz"), "Cz"), "its cap has Oz"),
        (SetUp(250, ("O1", "O2"), "A1"), "its reference is A1"),
    ],
)
def test_a_source_of_another_set_up_is_named_in_the_training_lab_and_at_a_calibrated_site(source, words):
    known, home = [{"rate": 250, "channels": ["O1", "O2"], "reference": "Cz"}], fitted()
    home.values["set_ups"] = known
    for model in (home, calibrated([2.0] * 8, known)):
        caution = set_up.caution(model, set_up.difference(source, model))
        assert words in caution if words else caution is None


def test_the_methods_own_objection_stands():
    node = Verdict(Verdict.Settings(warm_up=0), SIGNAL, fitted())
    (out,) = node.process(Evidence(2, np.array([0, 2.0]), 1, unlike="Like nobody."))
    assert (out.status, out.label, out.reason) == ("out_of_reference", None, "Like nobody.")


def test_scores_that_are_not_finite_are_no_scores():
    last = play("cccccc.", (np.nan, 1.0))[-1]
    assert (last.label, last.scores) == (None, None)


def test_stored_summaries_fit_the_same_model_again():
    summaries, labels = [np.zeros(1, np.float32), *np.ones((3, 6), np.float32)], np.arange(4) % 2
    first = fit_verdict(summaries, labels, ("a", "b"), np.eye(2)[labels])
    again = fit_verdict(stored_summaries(first), labels, ("a", "b"), np.eye(2)[labels])
    np.testing.assert_equal(again.arrays, first.arrays)


def test_an_untrained_node_is_refused():
    with pytest.raises(BadInput, match="streamer train"):
        Verdict(Verdict.Settings(), SIGNAL)
