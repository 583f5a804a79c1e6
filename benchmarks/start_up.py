"""How soon the command line answers and `run` receives samples, once the kernels are compiled."""

import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.large_model import RATE, describe, large_model
from nodes.lsl.confine import confine
from replay.simulator import simulate
from tests.commands import STREAMER
from tests.rig import Amplifier, Engine

REPEATS = 5


def timed(command):
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def launch(model, recording):
    with Amplifier(recording, 1) as amplifier, tempfile.TemporaryDirectory() as records:
        start = time.perf_counter()
        with Engine("--model", model, "--record", records, "--stream", amplifier.name) as engine:
            engine.says("Recording")
            receiving = time.perf_counter() - start
            engine.next("prediction")
            predicting = time.perf_counter() - start
            engine.finish(interrupt=True)
    return receiving, predicting


def main():
    confine()
    model, recording = large_model(), simulate(400, rate=RATE).recording
    receiving, predicting = zip(*(launch(model, recording) for _ in range(REPEATS)), strict=True)
    rows = {
        "python -c pass": [timed([sys.executable, "-c", "pass"]) for _ in range(REPEATS)],
        "streamer --help": [timed([*STREAMER, "--help"]) for _ in range(REPEATS)],
        "run, until it records": receiving,
        "run, until it predicts (takes 3 s of signal)": predicting,
    }
    print(f"Simulated; a model of {describe(model)}. Median of {REPEATS}, in seconds.")
    for name, seconds in rows.items():
        print(f"{name:46}{statistics.median(seconds):6.2f}")


if __name__ == "__main__":
    main()
