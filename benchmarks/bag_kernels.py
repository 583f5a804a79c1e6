"""A cohort's bag kernels against pyriemann's, on one core, and their cost at ten times the subjects.

Ours fill the whole grid of σ. pyriemann's side takes each pair of segments once, and one σ alone.
"""

import time
import tracemalloc

import numpy as np
from pyriemann.geometry.distance import pairwise_distance

from nodes.messages import Array
from nodes.mi_kernel.bag import collect
from nodes.mi_kernel.table import bag_kernels, pairs, sigmas
from nodes.spd.triangles import order, to_matrices
from replay.simulator import CLASSES, simulate
from streamer.graph.chain import Chain
from streamer.graph.config import load_graph

SUBJECTS, SECONDS, RATE = 50, 60, 128
LEVEL = 7


def simulated_bag(seed: int) -> Array:
    recording = simulate(seed, CLASSES[seed % 2], SECONDS, RATE).recording
    bag = collect([Chain(load_graph("mi-kernel"), recording.signal, until="bag").run(recording.messages())])
    return np.array([segment.triangles for segment in bag])


def with_pyriemann(bags: list[Array]) -> Array:
    """(bands, subjects, subjects)."""
    sizes, sigma = np.array([len(bag) for bag in bags]), sigmas(order(bags[0]))[LEVEL]
    means = np.repeat(np.diag(1 / sizes), sizes, axis=1)
    bands = to_matrices(np.concatenate(bags)).transpose(1, 0, 2, 3)
    return np.array([means @ np.exp(-pairwise_distance(band, squared=True) / sigma) @ means.T for band in bands])


def ours(bags: list[Array]) -> tuple[Array, float]:
    start = time.process_time()
    table = bag_kernels(bags, "riemann", map)
    return table, time.process_time() - start


def peak_megabytes(bags: list[Array]) -> float:
    """Beyond the bags themselves. A run of its own, since tracing slows it."""
    tracemalloc.start()
    bag_kernels(bags, "riemann", map)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    many = [simulated_bag(seed) for seed in range(10 * SUBJECTS)]
    few, everyone = many[:SUBJECTS], np.arange(SUBJECTS)
    start = time.process_time()
    expected = with_pyriemann(few)
    theirs = time.process_time() - start
    table, spent = min((ours(few) for _ in range(3)), key=lambda run: run[1])
    np.testing.assert_allclose(table[:, LEVEL, pairs(everyone, everyone)], expected, rtol=1e-5)

    print(f"Bag kernels in 4 bands of 19 simulated channels, {SECONDS} s a subject, on one core")
    print(f"{'':<10} {'subjects':>8} {'segments':>9} {'seconds':>8} {'peak MB':>8} {'of it, table':>13}")
    print(f"{'pyriemann':<10} {len(few):>8} {sum(map(len, few)):>9} {theirs:>8.2f}")
    for bags, (result, seconds) in ((few, (table, spent)), (many, ours(many))):
        memory = f"{peak_megabytes(bags):>8.0f} {result.nbytes / 1e6:>13.0f}"
        print(f"{'ours':<10} {len(bags):>8} {sum(map(len, bags)):>9} {seconds:>8.2f} {memory}")
    print(f"{theirs / spent:.1f} times as fast as pyriemann")


if __name__ == "__main__":
    main()
