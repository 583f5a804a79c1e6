"""The gaps and the rate of a file that has a timestamp for every sample."""

from itertools import chain, pairwise

import numpy as np

from nodes.messages import Array
from nodes.timing import GapFinder
from replay.readers.contents import spans
from replay.timeline import Stretch, trace

_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 2000, 2048])


def stamped_stretches(stamps: Array, rate: float) -> list[Stretch]:
    """As in a live stream, unless the stamps have no jitter: then even one lost sample shows, and is a gap."""
    late = np.diff(stamps) * rate - 1
    breaks = np.flatnonzero(np.abs(late) > 0.05) + 1
    if len(breaks) <= len(stamps) / 200 and np.all(late[breaks - 1] > 0):
        stretches, start = [], 0.0
        for first, last in pairwise([0, *breaks.tolist(), len(stamps)]):
            start += float(late[first - 1]) / rate if first else 0.0
            stretches.append(Stretch(first, last, start, "the timestamps jump"))
            start = stretches[-1].end(rate)
        # Jitter that a coarse clock hides shows as drift.
        if abs(start - (stamps[-1] - stamps[0])) < 2 / rate:
            return stretches
    finder = GapFinder(rate)
    found = [
        list(finder.push(np.empty((last - first, 0)), stamps[first:last])) for first, last in spans(len(stamps), 64)
    ]
    return list(trace(chain(*found, finder.flush()), rate).stretches)


def rate_warnings(measured: float | None, rate: float, tolerance: float = 0.03) -> list[str]:
    is_off = measured and abs(measured / rate - 1) > tolerance
    return [f"its timestamps show {measured:.4g} samples a second, not {rate:g}."] if is_off else []


def measured_rate(seconds: Array) -> float | None:
    """Gaps aside. It is rounded as far as the timestamps' own unevenness allows."""
    if (pace := usual_step(seconds)) is None:
        return None
    steps = np.diff(seconds)
    exact, even = (np.abs(steps - pace) < share * pace for share in (1e-3, 0.7))
    kept = steps[next((mask for mask in (exact, even) if mask.mean() > 0.98), np.abs(steps) < max(0.75, 3 * pace))]
    if not kept.sum() > 0:
        return None
    rate = len(kept) / kept.sum()
    doubt = np.ptp(kept) * (1 + len(steps) - len(kept)) ** 0.5 / kept.sum() + 1e-9
    usual = float(_USUAL_RATES[np.abs(_USUAL_RATES - rate).argmin()])
    if abs(usual / rate - 1) <= min(0.02, max(doubt, 0 if exact.mean() > 0.98 else 0.005)):
        return usual
    return next(
        float(near) for digits in range(17) if abs((near := round(rate, digits)) / rate - 1) <= min(doubt, 1e-3)
    )


def usual_step(times: Array) -> float | None:
    """The usual step, over spans long enough to see past samples that were stamped together."""
    lag = min(256, max(1, len(times) // 8))
    if len(times) < 2 or not np.isfinite(times).all():
        return None
    pace = float(np.median(times[lag:] - times[:-lag])) / lag
    return pace if pace > 0 else None
