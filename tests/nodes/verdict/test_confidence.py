import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from nodes.verdict.confidence import beats_chance, fit_sharpness, margin, probabilities, shortfalls


def cohort(rng, subjects, classes=2, separation=1.2):
    """Unit normal scores, with the true class raised: the true posterior is softmax(separation · scores)."""
    labels = np.arange(subjects) % classes
    return rng.standard_normal((subjects, classes)) + separation * np.eye(classes)[labels], labels


@pytest.mark.parametrize("classes", [2, 3, 5])
def test_a_large_cohort_gives_the_true_posterior(classes):
    assert fit_sharpness(*cohort(np.random.default_rng(0), 6000, classes)) == pytest.approx(1.2, rel=0.05)


def test_the_fit_minimises_the_log_loss_against_platts_targets():
    scores, labels = cohort(np.random.default_rng(1), 20)
    targets = np.where(np.eye(2)[labels], 11 / 12, 1 / 12)
    best = minimize_scalar(lambda b: -np.sum(targets * log_softmax(b * scores, axis=1)))
    assert fit_sharpness(scores, labels) == pytest.approx(best.x, rel=1e-5)


def test_a_small_separable_cohort_does_not_claim_certainty():
    labels = np.arange(12) % 2
    scores = np.eye(2)[labels]
    assert probabilities(scores, fit_sharpness(scores, labels)).max() == pytest.approx(7 / 8)


@pytest.mark.parametrize("scores", [np.eye(2)[1 - np.arange(20) % 2], np.zeros((20, 2))])
def test_a_model_without_skill_is_never_sure(scores):
    labels = np.arange(20) % 2
    assert margin(shortfalls(scores, labels), fit_sharpness(scores, labels), 0.1) == math.inf


@pytest.mark.parametrize(("subjects", "classes", "rate"), [(12, 2, 0.1), (60, 2, 0.1), (60, 3, 0.2), (100, 2, 0.05)])
def test_the_set_misses_the_true_class_at_about_the_error_rate(subjects, classes, rate):
    rng, missed = np.random.default_rng(2), []
    for _ in range(150):
        scores, labels = cohort(rng, subjects, classes, separation=1.0)
        width = margin(shortfalls(scores, labels), fit_sharpness(scores, labels), rate)
        missed.append(np.mean(shortfalls(*cohort(rng, 300, classes, separation=1.0)) > width))
    assert rate / 2 < np.mean(missed) <= rate * 1.1


@given(st.integers(0, 999), st.integers(9, 60), st.integers(2, 4), st.floats(-6, 6), st.floats(0.01, 0.9))
def test_properties(seed, subjects, classes, exponent, rate):
    scores, labels = cohort(np.random.default_rng(seed), subjects, classes, separation=2)
    sharpness, scale = fit_sharpness(scores, labels), 10**exponent
    chances = probabilities(scores, sharpness)
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    assert (chances[np.arange(subjects), scores.argmax(axis=1)] == chances.max(axis=1)).all()
    np.testing.assert_allclose(probabilities(scores * scale, fit_sharpness(scores * scale, labels)), chances, atol=1e-9)
    known = shortfalls(scores, labels)
    assert margin(known, sharpness, rate / 2) >= margin(known, sharpness, rate)


def test_beating_chance_is_the_mann_whitney_test():
    from scipy.stats import mannwhitneyu

    rng, outcomes = np.random.default_rng(3), []
    for _ in range(100):
        scores, labels = cohort(rng, 30, 2, separation=0.5)
        lead = scores[:, 1] - scores[:, 0]
        test = mannwhitneyu(lead[labels == 1], lead[labels == 0], False, "greater", method="asymptotic")
        outcomes.append(beats_chance(scores, labels))
        assert outcomes[-1] == (test.pvalue < 0.05)
    assert 10 < sum(outcomes) < 90


@pytest.mark.parametrize("classes", [2, 3])
def test_a_useless_model_seldom_beats_chance(classes):
    rng = np.random.default_rng(4)
    assert np.mean([beats_chance(*cohort(rng, 60, classes, separation=0)) for _ in range(300)]) < 0.08
