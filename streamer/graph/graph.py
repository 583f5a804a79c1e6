"""A checked graph, and the checks that make one from a config's tables."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import msgspec

from nodes.errors import BadInput, suggest
from nodes.messages import Report
from nodes.node import Node, NodeSettings, Source
from nodes.publisher import TOPICS, Publisher
from nodes.scorer import Scorer
from streamer.graph.catalog import node_class
from streamer.graph.values import convert, refuse_unknown

MAX_NODES = 200


@dataclass(frozen=True)
class Link:
    node: str
    port: str


@dataclass(frozen=True)
class Step:
    """One node of a graph."""

    name: str
    type_name: str
    cls: type[Node]
    settings: Any
    inputs: tuple[Link, ...]
    process: str


@dataclass(frozen=True)
class Graph:
    name: str
    steps: dict[str, Step]  # every node comes after its inputs
    description: str = ""
    record: bool = True  # whether `run` keeps session records

    @property
    def source(self) -> Step:
        return next(iter(self.steps.values()))

    def find(self, cls: type[Node]) -> Step | None:
        """The first such node. Beside a scorer, side branches do not count: their montage is not the model's."""
        steps = list(self.steps.values())
        if scorer := next((step for step in steps if issubclass(step.cls, Scorer)), None):
            before = {step.name for step in self.upstream(scorer.name)}
            steps = [step for step in steps if step.name in before or scorer in (step, *self.upstream(step.name))]
        return next((step for step in steps if issubclass(step.cls, cls)), None)

    def upstream(self, name: str) -> Iterator[Step]:
        """The nodes that feed `name`, nearest first."""
        step = self.steps[name]
        while step.inputs:
            step = self.steps[step.inputs[0].node]
            yield step

    def table(self) -> dict[str, Any]:
        """The config that gives this graph, with every default written out."""
        nodes = {
            step.name: {
                "type": step.type_name,
                "input": [f"{link.node}.{link.port}" for link in step.inputs],
                "process": step.process,
                **msgspec.json.decode(msgspec.json.encode(step.settings)),
            }
            for step in self.steps.values()
        }
        return {"description": self.description, "record": self.record, "nodes": nodes}

    def with_settings(self, changes: Mapping[str, Any]) -> "Graph":
        """`changes` has keys such as "bands.order"."""
        return build_graph(self.name, _override(self.table(), changes))


class _Config(msgspec.Struct):
    nodes: dict[str, dict[str, Any]]
    description: str = ""
    record: bool = True


class _Wiring(msgspec.Struct):
    type: str = ""
    input: str | list[str] = []
    process: str = ""


def _override(table: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    nodes = {name: dict(keys) for name, keys in table["nodes"].items()}
    for target, value in changes.items():
        name, _, key = target.partition(".")
        if name not in nodes or not key:
            raise BadInput(f"Cannot set '{target}': write node.key, for a node of the graph. {suggest(name, nodes)}")
        nodes[name][key] = value
    return {**table, "nodes": nodes}


def build_graph(name: str, table: dict[str, Any], changes: Mapping[str, Any] | None = None) -> Graph:
    try:
        refuse_unknown(table, _Config.__struct_fields__)
        if "nodes" not in table:
            raise BadInput("it has no nodes. Give each a table, such as [nodes.inlet].")
        config = convert(table, _Config)
        if len(config.nodes) > MAX_NODES:
            raise BadInput(f"it has {len(config.nodes)} nodes, and the limit is {MAX_NODES}.")
        nodes = _override(table, changes or {})["nodes"]
        classes = {node: _in_node(node, _class_of, node, keys) for node, keys in nodes.items()}
        steps = {node: _in_node(node, _step, node, keys, classes) for node, keys in nodes.items()}
        return Graph(name, _ordered(steps), config.description, config.record)
    except BadInput as error:
        raise BadInput(f"Config '{name}': {error}") from error


def _in_node(name: str, function: Any, *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except BadInput as error:
        raise BadInput(f"node '{name}': {error}") from error


def _class_of(name: str, keys: dict[str, Any]) -> type[Node]:
    wiring = convert(keys, _Wiring)
    if not all(re.fullmatch(r"[\w-]{1,64}", text) for text in (name, wiring.process or name)):
        raise BadInput("the names of a node and of its 'process' hold letters, digits, '_' and '-' alone.")
    return node_class(wiring.type or name)


def _step(name: str, keys: dict[str, Any], classes: dict[str, type[Node]]) -> Step:
    cls, wiring = classes[name], convert(keys, _Wiring)
    refuse_unknown(keys, (*cls.Settings.__struct_fields__, *_Wiring.__struct_fields__))
    own = {key: value for key, value in keys.items() if key not in _Wiring.__struct_fields__}
    settings: NodeSettings = convert(own, cls.Settings)
    inputs = [wiring.input] if isinstance(wiring.input, str) else wiring.input
    if issubclass(cls, Source) == bool(inputs):
        raise BadInput("a source takes no 'input'." if inputs else "it has no 'input'. Name the node that feeds it.")
    if len(inputs) > 1 and cls is not Publisher:
        # Two inputs would interleave differently from run to run.
        raise BadInput("only the publisher takes more than one 'input'.")
    links = tuple(dict.fromkeys(_link(text, cls, classes) for text in inputs))
    if cls is Publisher:
        _check_topics([classes[link.node].emits[link.port] for link in links])
    return Step(name, wiring.type or name, cls, settings, links, wiring.process or ("score" if links else "acquire"))


def _check_topics(reports: list[Any]) -> None:
    topics = [getattr(report, "topic", "") for report in reports]
    for report, topic in zip(reports, topics, strict=True):
        taken = topic in TOPICS and report.__module__ != Report.__module__
        if taken or topics.count(topic) > 1 or not re.fullmatch(r"[\w-]+", str(topic)):
            raise BadInput(
                f"each input needs a topic of its own, and {report.__name__} has {topic!r}. Set its 'topic'."
            )


def _link(text: str, cls: type[Node], classes: dict[str, type[Node]]) -> Link:
    node, _, port = text.partition(".")
    if node not in classes:
        if not any(issubclass(other, Source) for other in classes.values()):
            raise BadInput(
                f"its input '{node}' is not in the graph. A config holds the whole graph, from the inlet on."
            )
        raise BadInput(f"its input '{node}' is not in the graph. {suggest(node, classes)}")
    ports = classes[node].emits
    port = port or next(iter(ports), "out")
    if port not in ports:
        raise BadInput(f"'{node}' has no port '{port}'. {suggest(port, ports)}")
    if not issubclass(ports[port], cls.accepts):
        raise BadInput(
            f"it takes {cls.accepts.__name__} messages, but '{node}.{port}' sends {ports[port].__name__}. "
            "Give it another 'input'."
        )
    return Link(node, port)


def _ordered(steps: dict[str, Step]) -> dict[str, Step]:
    try:
        order = list(
            TopologicalSorter({name: [link.node for link in steps[name].inputs] for name in steps}).static_order()
        )
    except CycleError as error:
        raise BadInput(f"the nodes form a cycle: {' -> '.join(error.args[1])}. Change one node's 'input'.") from error
    sources = [name for name in order if not steps[name].inputs]
    if len(sources) != 1:
        raise BadInput(f"a graph needs one source (an 'inlet'), and this has {len(sources)}.")
    return {name: steps[name] for name in order}
