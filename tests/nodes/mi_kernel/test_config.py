"""The shipped configs, from files to predictions."""

import numpy as np

import streamer
from benchmarks.plain_script import plain_scores
from replay.simulator import CLASSES, simulate


def test_replay_matches_a_plain_script_after_every_window(model_file, tmp_path):
    file = simulate(100, "slowed", seconds=50).write_edf(tmp_path / "new.edf")
    *running, final = streamer.replay(file, model_file)
    expected = plain_scores(file, streamer.load(model_file))
    np.testing.assert_allclose([list(line["scores"].values()) for line in running], expected, rtol=0, atol=1e-5)
    assert (final["scores"], final["label"]) == (running[-1]["scores"], "slowed")


def test_the_published_variant_tells_the_simulated_classes_apart(cohort, tmp_path):
    model = streamer.train(cohort, "mi-kernel-paper")
    for seed, label in enumerate(CLASSES, 100):
        scores = streamer.replay(simulate(seed, label, seconds=40).write_edf(tmp_path / "new.edf"), model)[-1]["scores"]
        assert max(scores, key=scores.get) == label
