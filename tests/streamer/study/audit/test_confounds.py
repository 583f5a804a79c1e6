import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import mannwhitneyu
from sklearn.metrics import roc_auc_score

from replay.cohorts import Entry
from replay.recording import from_array
from streamer.study.audit.confounds import Traits, confounds, rank_test
from streamer.study.audit.survey import Survey, survey


def found(labels, surveys=None, extras=None):
    entries = [Entry("", str(k), label, extras=extras[k] if extras else {}) for k, label in enumerate(labels)]
    result = confounds(list(labels), [[one] for one in map(Traits.of, entries, surveys or [Survey()] * len(labels))])
    return {one.feature: one for one in result}


def warned(result):
    return {feature for feature, one in result.items() if one.warning}


@given(*[st.lists(st.integers(0, 6), min_size=2, max_size=15)] * 2)
def test_the_rank_test_matches_scipy_and_scikit_learn(a, b):
    values, inside = np.array([*a, *b, 7]), np.arange(len(a) + len(b) + 1) < len(a)
    auc, p = rank_test(values, inside)
    assert auc == pytest.approx(max(roc_auc_score(inside, values), roc_auc_score(~inside, values)))
    assert p == pytest.approx(mannwhitneyu(values[inside], values[~inside], method="asymptotic").pvalue)


@pytest.mark.parametrize(
    ("feature", "change"),
    [
        ("rate", {"rate": 500}),
        ("length", {"seconds": 90}),
        ("channel set", {"channels": ["Cz", "Oz"]}),
        ("amplitude", {"amplitude": 30}),
        ("mains power", {"mains": 20}),
        ("high-frequency roll-off", {"roll_off": -30}),
    ],
)
def test_a_set_up_that_only_one_of_three_classes_has(feature, change):
    usual = {"rate": 250, "seconds": 60, "channels": ["Cz", "Pz"], "amplitude": 20, "mains": 1, "roll_off": -5}
    labels = "abc" * 6
    result = found(labels, [Survey(**usual | (change if label == "b" else {})) for label in labels])
    assert warned(result) == {feature}
    assert (result[feature].auc, result[feature].label) == (1, "b")


def test_age_and_sex_as_people_write_them():
    old = zip(
        ["71", "89+", "70,5", "68 y", "", ">90", "75", "80"],
        ["F", "f", "Female", "w", "F", "f", "female", "F"],
        strict=True,
    )
    young = zip(
        ["21", "30.5", "9", "unknown", "25", "40", "33", "28"],
        ["M", "m", "Male", "M", "m", "MALE", "m", "M"],
        strict=True,
    )
    extras = [{"age (years)": age, "gender": sex, "agent": "5"} for age, sex in (*old, *young)]
    result = found("a" * 8 + "b" * 8, extras=extras)
    assert warned(result) == {"age", "sex"}
    assert result["age"].auc == result["sex"].auc == 1


@pytest.mark.parametrize("labels", ["ab" * 6, "ab" * 30, "abcd" * 10])
def test_chance_seldom_warns(labels):
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(100):
        surveys = [Survey(250, rng.uniform(50, 70), [], {}, None, *rng.standard_normal(3)) for _ in labels]
        alarms += bool(warned(found(labels, surveys)))
    assert alarms <= 8


def test_the_survey_measures_a_known_signal():
    rng, t = np.random.default_rng(1), np.arange(60 * 250) / 250
    noise = rng.normal(0, 10, (len(t), 5))
    plain, loud, humming, smooth = (
        survey(from_array(data, 250, ["Fz", "Cz", "Pz", "C3", "C4"]))
        for data in (noise, 10 * noise, noise + 30 * np.sin(2 * np.pi * 60 * t)[:, None], noise.cumsum(axis=0))
    )
    assert loud.amplitude - plain.amplitude == pytest.approx(20)
    assert abs(plain.mains) < 1 < 20 < humming.mains
    assert plain.roll_off == pytest.approx(0, abs=0.5)
    # A running sum has the gain 1 / (2 sin(π f / rate)).
    assert smooth.roll_off == pytest.approx(20 * np.log10(np.sin(np.pi * 0.09) / np.sin(np.pi * 0.16)), abs=0.5)
