"""`streamer.squared_distances` against pyriemann and against the processor's arithmetic limit, on one core.

"Ours" includes the checks of the input and every factorisation, and "prepared" leaves them out, as live scoring does.
The limit is the kernel's count of multiply-adds at the rate of a loop that does nothing else. Last comes each stage of
the kernel alone, on data that stays in the cache, beside its own limit.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from numba import njit
from pyriemann.geometry.distance import pairwise_distance

from nodes.lanes import LANES, allocate, floats, onward, vectors
from nodes.messages import Array
from nodes.spd import kernel
from nodes.spd.references import References
from streamer import squared_distances

CASES = ((19, 16, 1000), (19, 1, 4000), (62, 16, 256), (62, 1, 1000))  # channels, len(X), len(Y)


def random_spd(rng: np.random.Generator, count: int, n: int) -> Array:
    """A condition number of 1e3, as real covariances have, and scales 1e12 apart."""
    bases = np.linalg.qr(rng.standard_normal((count, n, n)))[0]
    spectrum = np.sort(rng.random((count, 1, n)))
    spectrum[..., 0], spectrum[..., -1] = 0, 1
    values = 10 ** (3 * spectrum + rng.uniform(-6, 6, (count, 1, 1)))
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


def multiply_adds(n: int) -> dict[str, int]:
    return {
        "triangular products": n * (n + 1) * (n + 2) // 3,
        "reflections": sum(2 * m * m + 4 * m for m in range(2, n)),
        "polynomial": n * n,
        "integral": 2 * kernel.NODES * n,
    }


@njit(error_model="numpy")
def _first_stages(count: int, n: int, block: Array, work: Array, rounds: int) -> None:
    """The first `count` stages of `kernel.fill`, again and again on one block."""
    pad, room, factor, u = -n % 3, (n + 2) ** 2, vectors(block, 0), vectors(work, 8)
    v, w, p, m = onward(u, n + 2), onward(u, 2 * (n + 2)), onward(u, 3 * (n + 2)), onward(u, 4 * (n + 2))
    t, q = onward(m, room + pad * (n + pad) + pad), floats(work, 8 + 4 * (n + 2) + 2 * room)
    for _ in range(rounds):
        kernel._multiply(q, factor, pad, n + pad, m, onward(m, room))
        if count > 1:
            kernel._tridiagonalise(t, n, n + pad, u, v, w, p, factor)
        if count > 2:
            kernel._polynomial(t, n, n + pad, u, v)
        if count > 3:
            kernel._integrate(u, n, vectors(work, 0))


def stages(rng: np.random.Generator, n: int, peak: float) -> None:
    x, block, work = (
        References(random_spd(rng, 1, n)),
        References(random_spd(rng, LANES, n)),
        allocate(kernel.work_size(n)),
    )
    kernel.fill(x.blocks, x.levels, block.blocks, block.levels, n, x.places, work, np.empty((1, LANES)))  # leaves Q
    totals = [seconds(partial(_first_stages, count, n, block.blocks, work, 100), 8) for count in range(1, 5)]
    print(f"\nAt {n} channels          µs  of limit")
    for (name, count), spent in zip(multiply_adds(n).items(), np.diff([0, *totals]) / (100 * LANES), strict=True):
        print(f"{name:20}{1e6 * spent:>7.3f} {count / peak / spent:>9.0%}")


def main() -> None:
    rng, peak = np.random.default_rng(0), peak_rate()
    print(f"µs a pair on one core. {LANES} lanes; the limit is {peak / 1e9:.0f} billion multiply-adds a second.")
    print("channels      pairs  pyriemann    ours  ratio  prepared   limit  of limit  error / allowed")
    for n, rows, columns in CASES:
        X, Y = random_spd(rng, rows, n), random_spd(rng, columns, n)
        oracle, whole = partial(pairwise_distance, X, Y, "riemann", squared=True), partial(squared_distances, X, Y)
        expected, ready = oracle(), partial(References(Y).squared_distances, References(X))
        error = (np.abs(whole() - expected) / (1e-6 * expected + 1e-9)).max()
        theirs, ours, prepared = (1e6 * seconds(*run) / expected.size for run in ((oracle, 3), (whole, 5), (ready, 5)))
        limit = 1e6 * sum(multiply_adds(n).values()) / peak
        print(
            f"{n:>8} {f'{rows} x {columns}':>10} {theirs:>10.1f} {ours:>7.2f} {theirs / ours:>6.1f} {prepared:>9.2f} "
            f"{limit:>7.2f} {limit / prepared:>9.0%} {error:>16.3f}"
        )
    stages(rng, CASES[0][0], peak)


if __name__ == "__main__":
    main()
