import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from streamer.monitor.traces import HIGH_PASS_HZ, Traces

RATE = 125.0


def drawn(x, cuts=()):
    traces = Traces()
    for first, last in pairwise([0, *sorted(cuts), x.shape[1]]):
        traces.add(first / RATE, RATE, [str(k) for k in range(len(x))], x[:, first:last].tolist())
    return np.concatenate([piece["data"] for piece in traces.since(0)], axis=1)


@given(st.sets(st.integers(1, 249), max_size=6))
def test_any_chunking_gives_scipys_high_pass(cuts):
    x = np.random.default_rng(0).normal(0, 20, (2, 250)) + 4e5
    keep = math.exp(-2 * math.pi * HIGH_PASS_HZ / RATE)
    assert np.abs(drawn(x, cuts) - lfilter([keep, -keep], [1, -keep], x - x[:, :1])).max() < 0.051


def test_missing_samples_and_gaps_leave_no_trail():
    traces = Traces()
    traces.add(0.0, RATE, ["O1"], [[5.0, None, 9e4, 9e4]])
    traces.add(3.0, RATE, ["O1"], [[-7e4, -7e4]])
    first, second = traces.since(0)
    assert first["data"][0] == pytest.approx([0, math.nan, 0, 0], nan_ok=True)
    assert second == {"start": 3.0, "rate": RATE, "data": [[0, 0]]}
