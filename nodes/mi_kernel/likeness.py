"""How like each reference subject a recording is: k(X,Y) / √(k(X,X)·k(Y,Y)), with σ the cohort's typical d²."""

import numpy as np
from msgspec import Struct, field

from nodes.messages import Array
from nodes.spd import Metric

_SAMPLE = 16  # segments kept to estimate k(X,X): at most this many, and at least half
_QUANTILE, _MARGIN = 0.05, 0.75  # loose on purpose: this limit is for gross faults, and the verdict has finer tests
_HALF_SECONDS = 4.0  # short bags look less like anything: with this much signal, the limit is halved


def cohort_limit(gram: Array) -> float:
    """From each training subject's similarity to the nearest other one."""
    norms = np.sqrt(gram.diagonal())
    others = np.where(np.eye(len(gram), dtype=bool), 0, gram / np.outer(norms, norms))
    return _MARGIN * float(np.quantile(others.max(axis=1), _QUANTILE))


def objection(nearest: float, limit: float, seconds: float) -> tuple[str | None, float]:
    """`Evidence.unlike` and `Evidence.excess`."""
    limit *= seconds / (seconds + _HALF_SECONDS)
    excess = limit / max(float(nearest), 1e-30)
    if nearest >= limit:
        return None, excess
    return (
        f"The recording is unlike every training subject (similarity {nearest:.2f}, limit {limit:.2f}). "
        "Check the unit, the order of the channels and the cap."
    ), excess


class OwnKernel(Struct):
    """k(X,X) at a constant cost: each segment is compared with an evenly spaced sample of those before it."""

    sample: list[Array] = field(default_factory=list)
    stride: int = 1
    count: int = 0
    total: float = 0.0  # of the kernel over all pairs of different segments

    def add(self, triangles: Array, metric: Metric, sigmas: Array) -> None:
        from nodes.spd.references import References

        if self.sample:
            bands = zip(np.stack(self.sample, axis=1), triangles, strict=True)
            squares = [References(sample, metric).squared_distances(new[None])[0] for sample, new in bands]
            self.total += self.count * float(np.exp(-np.array(squares) / sigmas[:, None]).mean())
        if self.count % self.stride == 0:
            self.sample.append(triangles)
        if len(self.sample) > _SAMPLE:
            self.sample, self.stride = self.sample[::2], 2 * self.stride
        self.count += 1

    def value(self, segments: int) -> float:
        """For a bag of `segments`, of which the open one is taken to be like the rest."""
        between = self.total / (self.count * (self.count - 1) / 2) if self.count > 1 else 1.0
        return between + (1 - between) / segments
