"""Every shipped scoring config on one core, as a multiple of real time, and one window's SODP features.

Each model is trained on the simulated cohort. A simulated 19-channel stream at 500 Hz then goes through all of its
nodes, from the contact check to the verdict, in an amplifier's small chunks and in replay's large ones.
"""

import os

os.environ["LOKY_MAX_CPU_COUNT"] = "1"

import logging
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

import streamer
from nodes.messages import Prediction
from nodes.scorer import Scorer
from nodes.sodp.geometry import sodp_features
from replay.recording import Recording
from replay.simulator import simulate, write_cohort
from streamer.graph.chain import Chain
from streamer.graph.config import load_graph, shipped_configs
from streamer.model import Model
from tests.anatomy import write_anatomy

RATE, SECONDS = 500, 120
CHUNKS = (20, 1000)  # samples: 40 ms and 2 s


def times_real_time(model: Model, recording: Recording, chunk: int) -> float:
    """The best of three sessions, by processor time."""
    messages, spent = list(recording.messages(chunk)), []
    for _ in range(3):
        chain = Chain(model.graph, recording.signal, until="verdict", fitted=model.fitted)
        start = time.process_time()
        final = [message for message in chain.run(messages) if isinstance(message, Prediction)][-1]
        spent.append(time.process_time() - start)
        assert final.clean_seconds > 0.9 * recording.seconds, "rejected windows would flatter the method"
    return recording.seconds / min(spent)


def sodp_milliseconds() -> float:
    """The median for one 5 s window of two leads at 256 Hz."""
    window = np.ascontiguousarray(simulate(0, seconds=5, rate=256).data[:, :2].T)
    return 1000 * float(np.median(timeit.repeat(lambda: sodp_features(window), number=1, repeat=500)))


def main() -> None:
    logging.disable(logging.WARNING)  # the audit's remarks on a simulated cohort
    recording = simulate(1000, seconds=SECONDS, rate=RATE).recording
    print(f"Times real time on one core: 19 simulated channels at {RATE} Hz")
    print(f"{'config':<18}", *(f"{f'{1000 * chunk // RATE} ms chunks':>16}" for chunk in CHUNKS))
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["STREAMER_CACHE"] = str(Path(scratch, "cache"))
        cohort, anatomy = write_cohort(Path(scratch, "cohort")), write_anatomy(Path(scratch, "anatomy"))
        for config in shipped_configs():
            if scorer := load_graph(config).find(Scorer):
                at_sources = hasattr(scorer.settings, "anatomy")
                model = streamer.train(cohort, config, settings={"score.anatomy": str(anatomy)} if at_sources else {})
                speeds = (f"{times_real_time(model, recording, chunk):>16.0f}" for chunk in CHUNKS)
                print(f"{config:<18}", *speeds, flush=True)
    print(f"\nOne window's SODP features (2 leads, 5 s, 256 Hz): {sodp_milliseconds():.2f} ms")


if __name__ == "__main__":
    main()
