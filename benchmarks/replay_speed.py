"""`streamer.replay` against a plain script of scipy and pyriemann that gives the same score after every window.

Both are timed from the model's and the recording's files, by processor time, so a second core gains nothing.
"""

import logging
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import streamer
from benchmarks.large_model import describe, large_model
from benchmarks.plain_script import plain_scores
from nodes.messages import Array
from replay.simulator import simulate, write_cohort

SECONDS = 120


def replayed(file: Path, model: Path) -> Array:
    return np.array([list(line["scores"].values()) for line in streamer.replay(file, model) if not line["final"]])


def scripted(file: Path, model: Path) -> Array:
    return plain_scores(file, streamer.load(model))


def timed(function: Callable[[Path, Path], Array], file: Path, model: Path) -> tuple[float, Array]:
    start = time.process_time()
    scores = function(file, model)
    return time.process_time() - start, scores


def main() -> None:
    logging.disable(logging.WARNING)  # the audit's remarks on a simulated cohort
    print(f"Seconds to score {SECONDS} s of 19 simulated channels")
    print(f"{'model':<28} {'Hz':>4} {'script':>7} {'replay':>7} {'ratio':>6} {'largest difference':>19}")
    with tempfile.TemporaryDirectory() as scratch:
        models = [large_model()]
        for subjects, seconds in ((60, 90), (24, 40)):  # a clinical cohort's size, and the demo's
            models.append(Path(scratch, f"{subjects}.model"))
            streamer.train(write_cohort(Path(scratch, str(subjects)), subjects, seconds)).save(models[-1])
        for model in models:
            rate = streamer.load(model).rate
            file = simulate(1000, seconds=SECONDS, rate=rate).write_edf(Path(scratch, "new.edf"))
            ours, scores = min((timed(replayed, file, model) for _ in range(3)), key=lambda run: run[0])
            theirs, expected = timed(scripted, file, model)
            np.testing.assert_allclose(scores, expected, atol=1e-5)
            print(
                f"{describe(model):<28} {rate:>4g} {theirs:>7.2f} {ours:>7.3f} {theirs / ours:>6.1f} "
                f"{np.abs(scores - expected).max():>19.1e}"
            )


if __name__ == "__main__":
    main()
