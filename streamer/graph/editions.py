"""A shipped config may change between releases, while a model keeps the graph that it was trained with.

People pass a shipped config, or a copy with another sink, beside a model. That must work across releases both ways.
"""

import hashlib
import json

from msgspec import structs

from nodes.scorer import Scorer
from streamer.graph.config import load_graph, shipped_configs
from streamer.graph.graph import Graph, Step, build_graph

# `edition` of the shipped configs as earlier releases had them.
_EARLIER = {
    "complexity": ("ebd93a2a4088",),
    "diffusion": ("e4a1e964313a",),
    "fgmdm": ("29c9f31c7964",),
    "fgmdm-source": ("4c6525e2e040",),
    "mi-kernel": ("bd93b393e94f",),
    "mi-kernel-paper": ("6b8aac564b09",),
    "sodp": ("91a7bd388a10",),
}


def as_trained(graph: Graph, trained: Graph) -> Graph:
    """`graph`, with the nodes of `trained` up to the scorer if its own are just another edition of those."""
    if trained.name not in shipped_configs() or not graph.find(Scorer):
        return graph
    if edition(graph) not in (edition(load_graph(trained.name)), *_EARLIER.get(trained.name, ())):
        return graph
    table, replaced = graph.table(), {step.name for step in _fixed(graph)}
    nodes = {name: keys for name, keys in table["nodes"].items() if name not in replaced}
    for step in _fixed(trained):
        placed = graph.steps.get(step.name) or graph.steps.get(step.inputs[0].node) or step
        nodes[step.name] = trained.table()["nodes"][step.name] | {"process": placed.process}
    return build_graph(graph.name, table | {"nodes": nodes})


def edition(graph: Graph) -> str:
    """A digest of the nodes that training fixes. Settings at their defaults do not count, so new keys change none."""
    nodes = []
    for step in _fixed(graph):
        values = {field.name: getattr(step.settings, field.name) for field in structs.fields(step.settings)}
        changed = [(f.name, values[f.name]) for f in structs.fields(step.settings) if values[f.name] != f.default]
        nodes.append((step.name, step.type_name, sorted(changed)))
    return hashlib.sha256(json.dumps(nodes).encode()).hexdigest()[:12]


def _fixed(graph: Graph) -> list[Step]:
    scorer = graph.find(Scorer)
    assert scorer
    return [step for step in (scorer, *graph.upstream(scorer.name)) if step.inputs]
