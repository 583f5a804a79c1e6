"""Every node of every shipped config is held to every rule, with no test of its own to write."""

import importlib
import json
import pkgutil
from functools import cache

import pytest

import nodes
import streamer
from nodes.node import Node, Sink, Source
from nodes.scorer import Scorer
from streamer.graph.catalog import node_class, shipped_types
from streamer.graph.config import load_graph, shipped_configs
from streamer.graph.conformance import RULES, Trial, check_own_nodes
from tests import commands

GRAPHS = {name: load_graph(name) for name in shipped_configs()}


def distinct_steps():
    seen = set()
    for config, graph in GRAPHS.items():
        for step in graph.steps.values():
            # What follows a scorer is tried behind each of them.
            key = step.cls, step.settings, any(issubclass(s.cls, Scorer) for s in graph.upstream(step.name)) and config
            if not issubclass(step.cls, Source | Sink) and key not in seen:
                seen.add(key)
                yield config, step.name


@pytest.fixture(scope="module")
def trained(trained_file):
    @cache
    def load(config):
        model = streamer.load(trained_file(config)) if GRAPHS[config].find(Scorer) else None
        return (model.graph, model.fitted) if model else (GRAPHS[config], {})

    return load


@pytest.mark.xdist_group("conformance")
@pytest.mark.parametrize(("config", "name"), list(distinct_steps()))
def test_the_node_conforms(trained, config, name):
    graph, fitted = trained(config)
    trial = Trial(graph, name, fitted)
    for rule in RULES:
        rule(trial)  # raises Violation


def test_no_node_escapes_the_suite():
    for module in pkgutil.walk_packages(nodes.__path__, "nodes."):
        importlib.import_module(module.name)

    def family(cls):
        return {cls}.union(*map(family, cls.__subclasses__()))

    used = {step.cls for graph in GRAPHS.values() for step in graph.steps.values()}
    ours = {cls for cls in family(Node) if cls.__module__.startswith("nodes.")} | set(map(node_class, shipped_types()))
    assert {cls for cls in ours if not issubclass(cls, Source) and not any(issubclass(u, cls) for u in used)} == set()


OWN = """
import numpy as np
from streamer import Node, Samples, Window

class Mine(Node):
    def start(self):
        self.state, self.count = {{"total": 0.0}}, 0

    def process(self, samples):
        x = samples.data
        {body}
"""
GRAPH = '[nodes.inlet]\n[nodes.mine]\ntype = "mine.py:Mine"\ninput = "inlet"\n'


def own(folder, body):
    (folder / "mine.py").write_text(OWN.format(body=body))
    (folder / "graph.toml").write_text(GRAPH)
    return folder / "graph.toml"


def test_check_tries_a_users_node_unasked(tmp_path):
    printed = commands.streamer("check", own(tmp_path, "return Samples(2 * x)"), "--json").stdout
    assert json.loads(printed)["conforming"] == ["mine"]


COUNTING = "n = np.arange(len(x))[:, None] + {0}; {0} += len(x); yield Samples(x + n)"


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("yield Samples(x - x[:1])", "at a time"),
        ("yield Samples(x + 0 * len(x[0]))", "IndexError"),
        (COUNTING.format("self.state['total']"), "after a gap"),
        ("yield Window(0.0, 1.0, x[:0]) if self.count == 0 else Samples(x[:0]); self.count = 1", "emits|after a gap"),
        (COUNTING.format("self.count") + "\n    def gap(self, gap):\n        self.count = 0", "checkpoint"),
        ("Mine.first = getattr(Mine, 'first', self); yield Samples(x + (Mine.first is self))", "from run to run"),
        ("x *= 2; yield Samples(x)", "writes to a message"),
        ("return ()", "sends nothing"),
        (
            "y = np.cumsum([self.state['total'], *x[:, 0]]); self.state['total'] = y[-1]"
            "; yield Samples(x + y[1:, None])"
            "\n    def gap(self, gap):\n        self.start()",
            "poison",
        ),
    ],
)
def test_each_rule_catches_its_fault(tmp_path, body, fault):
    with pytest.raises(streamer.BadInput, match=fault):
        check_own_nodes(load_graph(own(tmp_path, body)))
