from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest

from nodes.messages import Channel, End, Signal, Window
from streamer.graph.chain import Chain
from streamer.graph.graph import build_graph

NODES = ("inlet", "windows", "covariance", "changes", "bag", "score")
SIGNAL = Signal(tuple(Channel(name, name) for name in "ABCDE"), 64.0, ((4.0, 8.0), (8.0, 12.0)), window=2.0)


@dataclass
class Method:
    """The method's nodes from windows on, with any settings, on small signals of five channels in two bands."""

    changes: dict
    signal = SIGNAL

    def __post_init__(self):
        nodes = {"inlet": {}} | {name: {"input": before} for before, name in pairwise(NODES)}
        nodes["score"]["type"] = "mi-kernel"
        self.graph = build_graph("test", {"nodes": nodes}, self.changes)
        self.scorer, self.settings = self.graph.steps["score"].cls, self.graph.steps["score"].settings

    def chain(self, until="score", fitted=None):
        return Chain(self.graph, SIGNAL, until, "windows", {"score": fitted})

    def run(self, messages, fitted=None, until="score"):
        return list(self.chain(until, fitted).run(messages))

    def features(self, *recordings):
        return [self.run(messages, until="bag") for messages in recordings]

    def trainer(self, subjects, run=map):
        return self.scorer.trainer()(self.settings, SIGNAL, [self.features(messages) for messages in subjects], run)


def subject(seed, label=0, windows=14):
    """Channel `label` is strong. Another channel's strength changes every few windows."""
    rng = np.random.default_rng(seed)
    data = rng.standard_normal((windows, 2, 5, 128)) * rng.lognormal(0, 0.15, (2, 5, 1))
    data[:, :, label] *= 1.8
    data[np.arange(windows) // rng.integers(4, 8) % 2 == 1, :, 4] *= 3
    return [*(Window(2.0 * k, 2.0 * k + 2, window) for k, window in enumerate(data)), End(2.0 * windows)]


@pytest.fixture(scope="session")
def method():
    return lambda changes=None: Method(changes or {})


@pytest.fixture(scope="session", name="subject")
def subject_fixture():
    return subject


@pytest.fixture(scope="session")
def fitted(method):
    labels = np.arange(12) % 2
    trainer = method().trainer([subject(seed, label) for seed, label in enumerate(labels)])
    return trainer.fit(np.arange(12), labels, ("a", "b"), 0).fitted
