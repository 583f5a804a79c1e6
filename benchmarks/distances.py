"""`streamer.squared_distances` against pyriemann and against the processor's arithmetic limit, on one core.

The times include the checks of the input and every factorisation. The limit is the kernel's count of multiply-adds at
the rate of a loop that does nothing else.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from numba import njit
from pyriemann.geometry.distance import pairwise_distance

from nodes.messages import Array
from nodes.spd.kernel import NODES
from nodes.spd.lanes import LANES, allocate, vectors
from streamer import squared_distances

CASES = ((19, 16, 1000, 25), (19, 1, 4000, 25), (62, 16, 256, 6), (62, 1, 1000, 6))  # channels, len(X), len(Y), aim


def random_spd(rng: np.random.Generator, count: int, n: int) -> Array:
    """Condition numbers from 10 to 1e4, and scales 1e12 apart."""
    bases = np.linalg.qr(rng.standard_normal((count, n, n)))[0]
    spectrum = np.sort(rng.random((count, 1, n)))
    spectrum[..., 0], spectrum[..., -1] = 0, 1
    values = 10 ** (spectrum * rng.uniform(1, 4, (count, 1, 1)) + rng.uniform(-6, 6, (count, 1, 1)))
    return (bases * values) @ bases.transpose(0, 2, 1)


def seconds(function: Callable[[], object], repeats: int) -> float:
    """The least processor time of a call. Each try lasts for several ticks of Windows' coarse clock."""
    spent = []
    for _ in range(repeats):
        start, calls = time.process_time(), 0
        while time.process_time() - start < 0.1:
            function()
            calls += 1
        spent.append((time.process_time() - start) / calls)
    return min(spent)


@njit
def _spin(memory: Array, rounds: int) -> None:
    m = vectors(memory, 0)
    x, y, a, b, c, d, e, f, g, h, i, j = m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8], m[9], m[10], m[11]
    for _ in range(rounds):
        a, b, c, d, e = a * x + y, b * x + y, c * x + y, d * x + y, e * x + y
        f, g, h, i, j = f * x + y, g * x + y, h * x + y, i * x + y, j * x + y
    m[0] = a + b + c + d + e + f + g + h + i + j


def peak_rate() -> float:
    """Multiply-adds a second, from ten independent chains that never leave the registers."""
    rounds, memory = 1_000_000, allocate(12)
    memory[:] = 0
    return 10 * LANES * rounds / seconds(lambda: _spin(memory, rounds), 8)


def multiply_adds(n: int) -> int:
    """Two triangular products, the reflections, the polynomial's coefficients and its values at the nodes."""
    return n * (n + 1) * (n + 2) // 3 + sum(2 * m * m + 4 * m for m in range(2, n)) + n * n + 2 * NODES * n


def main() -> None:
    rng, peak = np.random.default_rng(0), peak_rate()
    print(f"µs a pair on one core. {LANES} lanes; the limit is {peak / 1e9:.0f} billion multiply-adds a second.")
    print("channels      pairs  pyriemann    ours  ratio  aim   limit  of limit  error / allowed")
    for n, rows, columns, aim in CASES:
        X, Y = random_spd(rng, rows, n), random_spd(rng, columns, n)
        oracle, kernel = partial(pairwise_distance, X, Y, "riemann", squared=True), partial(squared_distances, X, Y)
        expected = oracle()
        error = (np.abs(kernel() - expected) / (1e-6 * expected + 1e-9)).max()
        theirs, ours = (1e6 * seconds(*run) / expected.size for run in ((oracle, 3), (kernel, 5)))
        limit = 1e6 * multiply_adds(n) / peak
        print(
            f"{n:>8} {f'{rows} x {columns}':>10} {theirs:>10.1f} {ours:>7.2f} {theirs / ours:>6.1f} {aim:>4} "
            f"{limit:>7.2f} {limit / ours:>9.0%} {error:>16.3f}"
        )


if __name__ == "__main__":
    main()
