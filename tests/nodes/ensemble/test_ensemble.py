import numpy as np
import pytest

import streamer
from nodes.ensemble.joining import join, split
from nodes.messages import Evidence, Picture
from nodes.node import Fitted
from nodes.scorer import Fit
from replay.simulator import simulate
from streamer.graph.chain import Chain

LABELS = np.arange(60) % 2


def part(separation, scale=1.0, seed=0):
    lead = scale * (separation * (2 * LABELS - 1) + np.random.default_rng(seed).standard_normal(60))
    return Fit(Fitted(("a", "b"), {"labels": LABELS}, {"seed": seed}), np.c_[-lead, lead])


def test_the_better_part_weighs_more_whatever_its_scale():
    joint, rescaled = (join(part(1.5, scale), part(0.6, seed=1)) for scale in (1, 0.01))
    assert 0.55 < joint.fitted.arrays["weights"][0] < 0.95
    np.testing.assert_allclose(rescaled.held_out, joint.held_out)
    assert [one.values for one in split(joint.fitted)] == [{"seed": 0}, {"seed": 1}]


def test_a_part_at_chance_has_no_say():
    assert join(part(-0.1), part(0.6, seed=1)).fitted.arrays["weights"].tolist() == [0, 1]


def test_the_score_is_the_weighted_sum_of_the_parts_that_the_picture_shows(trained_file):
    model, recording = streamer.load(trained_file("ensemble")), simulate(500, "slowed", seconds=20).recording
    out = list(Chain(model.graph, recording.signal, "score", fitted=model.fitted).run(recording.messages()))
    evidence, picture = ([one for one in out if isinstance(one, kind)][-1] for kind in (Evidence, Picture))
    parts = picture.data["parts"]
    assert [(one["name"], one["kind"]) for one in parts] == [("covariance", "neighbours"), ("spectrum", "spectrum")]
    assert all(one["scores"]["slowed"] > 0 for one in parts)
    assert evidence.scores[0] == pytest.approx(sum(one["weight"] * one["scores"]["slowed"] for one in parts))
