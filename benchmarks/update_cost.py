"""What a window costs, from its covariance to its score, in a session's first minute and after an hour.

An hour-old session and a new one take the same windows in turn, so that the machine's drift falls on both alike.
"""

import logging
import time
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

import streamer
from benchmarks.large_model import RATE, describe, large_model
from nodes.codec import encode
from nodes.messages import Window
from replay.simulator import simulate
from streamer.graph.chain import Chain

MINUTE, ROUNDS = 30, 5  # windows; new sessions


def main() -> None:
    logging.disable(logging.WARNING)
    path = large_model()
    model, recording = streamer.load(path), simulate(1000, seconds=300, rate=RATE).recording
    front = Chain(model.graph, recording.signal, until="gate")
    clean = [message.data for message in front.run(recording.messages()) if isinstance(message, Window)]

    def windows() -> Iterator[Window]:
        return (Window(2.0 * k, 2.0 * k + 2, clean[k % len(clean)]) for k in count())

    def session() -> Chain:
        return Chain(model.graph, front.output, until="score", after="gate", fitted=model.fitted)

    old, later = session(), windows()
    for _ in old.run(islice(later, 60 * MINUTE)):
        pass
    spent: list[list[float]] = [[], []]
    for _ in range(ROUNDS):
        new = session()
        for pair in islice(zip(windows(), later, strict=False), MINUTE):
            for chain, window, times in zip((new, old), pair, spent, strict=True):
                start = time.perf_counter()
                list(chain.run([window]))
                times.append(1000 * (time.perf_counter() - start))

    print(f"One update against {describe(path)} (simulated), in ms")
    print(f"{'':<14} {'median':>7} {'p90':>7} {'state, kB':>10}")
    for name, chain, times in zip(("first minute", "after an hour"), (new, old), spent, strict=True):
        state = sum(len(encode(stage.node.state)) for stage in chain.stages)
        print(f"{name:<14} {np.median(times):>7.2f} {np.quantile(times, 0.9):>7.2f} {state / 1000:>10.0f}")
    print(f"{'ratio':<14} {np.median(spent[1]) / np.median(spent[0]):>7.2f}")


if __name__ == "__main__":
    main()
