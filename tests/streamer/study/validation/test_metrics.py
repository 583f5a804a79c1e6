import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest, norm
from sklearn import metrics as oracle

from streamer.study.validation.metrics import auc, difference, figures, margins, positive_class, share


def sample(seed, classes, count=30, shift=1.0):
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.append(np.arange(classes), rng.integers(classes, size=count - classes)))
    scores = rng.normal(size=(1, count, classes)) + shift * np.eye(classes)[labels]
    return labels, scores.argmax(axis=2), scores


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 4))
def test_figures_agree_with_scikit_learn(seed, classes):
    labels, choices, scores = sample(seed, classes)
    found = figures(labels, choices, scores, 1 if classes == 2 else None)
    average, about = ("binary", [1]) if classes == 2 else ("macro", range(classes))
    expected = {
        "accuracy": oracle.accuracy_score(labels, choices[0]),
        "balanced_accuracy": oracle.balanced_accuracy_score(labels, choices[0]),
        "sensitivity": oracle.recall_score(labels, choices[0], average=average),
        "specificity": np.mean([oracle.recall_score(labels != k, choices[0] != k) for k in about]),
        "f1": oracle.f1_score(labels, choices[0], average=average),
        "mcc": oracle.matthews_corrcoef(labels, choices[0]),
        "auc": np.mean([oracle.roc_auc_score(labels == k, margins(scores[0], k)) for k in about]),
    }
    assert {name: one.value for name, one in found.items()} == pytest.approx(expected)
    assert all(one.low <= one.value <= one.high for one in found.values())


@pytest.mark.parametrize("right", [0, 13, 20])
def test_a_share_has_wilsons_interval(right):
    expected = binomtest(right, 20).proportion_ci(method="wilson")
    assert share(np.arange(20)[None] < right)[1:] == pytest.approx(tuple(expected))


def test_repeats_do_not_narrow_an_interval():
    labels, choices, scores = sample(1, 2)
    once, often = figures(labels, choices, scores, 1), figures(labels, choices.repeat(9, 0), scores.repeat(9, 0), 1)
    np.testing.assert_allclose(list(often.values()), list(once.values()))


def test_a_faultless_small_cohort_is_not_taken_as_certain():
    found = figures(*sample(1, 2, count=12, shift=50), 1)
    assert all(one.value == pytest.approx(1) and one.low < 0.9 for one in found.values())


def test_intervals_cover_the_truth_about_95_times_in_100():
    right = norm.cdf(1.3 / np.sqrt(2))  # each class's recall, when its score is shifted by 1.3
    truth = {"accuracy": right, "balanced_accuracy": right, "f1": right, "mcc": 2 * right - 1, "auc": norm.cdf(1.3)}
    runs = [figures(*sample(seed, 2, count=50, shift=1.3), 1) for seed in range(200)]
    for name, value in truth.items():
        assert 0.91 <= np.mean([run[name].low <= value <= run[name].high for run in runs]) <= 0.995, name


def test_a_difference_is_paired_by_subject():
    hits = np.arange(100)[None] < 60
    better = difference(np.arange(100)[None] < 70, hits)  # their own intervals overlap widely
    assert better.value == pytest.approx(0.1) and better.low > 0.03
    assert difference(hits, hits).low < 0 < difference(hits, hits).high


def test_one_class_alone_gives_no_auc():
    assert np.isnan(auc(np.arange(4.0)[None], np.zeros(4, bool)).value)


@pytest.mark.parametrize(
    ("classes", "positive"), [(("A", "C"), 0), (("norm", "sch"), 1), (("depressed", "Healthy"), 0), (("A", "F"), 1)]
)
def test_controls_are_not_the_positive_class(classes, positive):
    assert positive_class(classes) == positive
