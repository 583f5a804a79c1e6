import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.classifiers.voting import Tally, softmax, spread


@given(st.integers(0, 10_000), st.integers(1, 12), st.integers(2, 4))
def test_the_highest_score_has_the_most_votes(seed, windows, classes):
    support = softmax(np.random.default_rng(seed).standard_normal((windows, classes)) * 5)
    votes = np.bincount(support.argmax(axis=1), minlength=classes)
    scores = Tally.empty(classes).add(support).scores
    assert votes[scores.argmax()] == votes.max()
    assert scores.sum() == pytest.approx(1)


def test_two_weak_votes_beat_a_sure_one():
    assert Tally.empty(2).add(np.array([[0.51, 0.49], [0.51, 0.49], [0, 1]])).scores.argmax() == 0


def test_support_settles_a_tied_vote():
    np.testing.assert_allclose(Tally.empty(2).add(np.array([[0.6, 0.4], [0, 1]])).scores, [1.3 / 3, 1.7 / 3])


def test_spread_shares_the_limit_between_classes_subjects_and_time():
    owners = np.repeat([0, 1, 2], [1000, 4, 100])
    kept = spread(owners, np.array([0, 0, 1])[owners], 40)
    assert np.bincount(owners[kept]).tolist() == [16, 4, 20]
    assert (kept[owners[kept] == 2] - 1004).tolist() == list(range(2, 100, 5))


@given(st.lists(st.integers(1, 30), min_size=2, max_size=40), st.integers(2, 200))
def test_spread_fills_each_class_share_without_repeats(lengths, limit):
    owners = np.repeat(np.arange(len(lengths)), lengths)
    labels = owners % 2
    kept = spread(owners, labels, limit)
    assert (np.diff(kept) > 0).all()
    assert np.bincount(labels[kept]).tolist() == np.minimum(np.bincount(labels), limit // 2).tolist()
