from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.messages import End, Gap, Rejected
from nodes.mi_kernel.bag import collect
from nodes.mi_kernel.changes import Step
from nodes.spd.covariance import Covariance
from nodes.spd.triangles import to_triangles
from replay.simulator import CLASSES, simulate
from streamer.graph.chain import Chain
from streamer.graph.config import load_graph

CONFIGS = ("mi-kernel", "mi-kernel-paper")


def cuts(messages):
    steps = [message for message in messages if isinstance(message, Step)]
    return [
        ((before if step.cut.late else step).start, step.cut.reason) for before, step in pairwise(steps) if step.cut
    ]


def change_points(simulated, config):
    chain = Chain(load_graph(config), simulated.recording.signal, "changes")
    return np.array([t for t, reason in cuts(chain.run(simulated.recording.messages())) if reason == "change"])


@pytest.mark.parametrize("config", CONFIGS)
@pytest.mark.parametrize("every", [12, 20])
def test_finds_simulated_changes_within_one_window(config, every):
    hits = total = 0
    for seed in range(4):
        simulated = simulate(seed, CLASSES[seed % 2], 180, 128, change_every=every)
        found = change_points(simulated, config)
        hits += sum(np.abs(found - t).min() <= 2 for t in simulated.changes)
        total += len(found) + len(simulated.changes)
    assert 2 * hits / total >= 0.9


@pytest.mark.parametrize("config", CONFIGS)
def test_a_stationary_signal_gives_under_one_change_a_minute(config):
    found = [change_points(simulate(seed, CLASSES[seed % 2], 180, 128, change_every=None), config) for seed in range(3)]
    assert sum(map(len, found)) < 9


def scaled(levels):
    """Windows whose successive distances are the differences of `levels`. A note's class stands for that note."""
    for k, level in enumerate(levels):
        start, end = 2.0 * k, 2.0 * k + 2
        if level is Gap or level is Rejected:
            yield Gap(start, end, "lost") if level is Gap else Rejected(start, end, "blink", False)
        else:
            yield Covariance(start, end, np.exp(level / np.sqrt(5)) * np.array([np.eye(5)] * 2))
    yield End(2.0 * len(levels))


def through(method, levels, until):
    return list(Chain(method.graph, method.signal, until, "covariance").run(scaled(levels)))


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ([0, 0, 3, 3], [(4, "change")]),
        ([0, 0, 0.99, 0.99], []),
        ([0, 2, 5, 7, 7], [(4, "change")]),  # the peak alone, of three distances above the threshold
        ([0, 0, 3], []),  # a peak that no later window confirms
        ([0, 0, Gap, 3, 3], []),
        ([0, 0, 3, Rejected, 3, 3], []),
        ([0] * 11, [(10, "length"), (20, "length")]),
        ([0] * 5 + [3] * 3, [(10, "change")]),
        ([0] * 5 + [2, 5, 5, 5], [(10, "change")]),  # one change, in the middle of the window after a length cut
        ([0] * 4 + [3] * 6, [(8, "change"), (18, "length")]),
    ],
)
def test_cuts_with_a_fixed_threshold(method, levels, expected):
    assert cuts(through(method({"changes.threshold": 1}), levels, "changes")) == expected


@given(st.lists(st.sampled_from([0, 0, 0, 0.5, 2, 5, Gap, Rejected]), max_size=30), st.integers(1, 6))
def test_the_bag_holds_each_clean_window_once(method, levels, longest):
    nodes = method({"changes.threshold": 1, "changes.longest": 2 * longest})
    starts, runs = {t for t, _ in cuts(through(nodes, levels, "changes"))}, [[]]
    for message in scaled(levels):
        if not isinstance(message, Covariance) or message.start in starts:
            runs.append([])
        if isinstance(message, Covariance):
            runs[-1].append(to_triangles(message.matrices))
    assert max(map(len, runs)) <= longest
    np.testing.assert_allclose(
        [one.triangles for one in collect([through(nodes, levels, "bag")])],
        [np.mean(run, axis=0) for run in runs if run],
    )


def test_a_pooled_bag_is_the_mean_of_all_clean_windows(method):
    levels = [0, 0, 4, 4, Rejected, 1, Gap, 2]
    windows = [to_triangles(message.matrices) for message in scaled(levels) if isinstance(message, Covariance)]
    bag = collect([through(method({"bag.pooled": True, "changes.threshold": 1}), levels, "bag")])
    np.testing.assert_allclose([one.triangles for one in bag], [np.mean(windows, axis=0)])
