"""Which nodes run together. Several models are branches that share the source.

A group is the nodes of one process. The source's group runs once; every other runs once a lane.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

from msgspec import Struct

from nodes.messages import Prediction, Progress
from nodes.node import Sink
from nodes.publisher import Publisher
from streamer.graph.graph import Step, build_graph

Layout: TypeAlias = Literal["single", "grouped", "isolated"]
REMOTE, SUPERVISOR = "(worker)", "(supervisor)"  # no config can give a process these names


class Branch(Struct, frozen=True):
    config: str
    table: dict[str, Any]
    model: str | None  # its id
    classes: tuple[str, ...] = ()
    training: dict[str, Any] | None = None  # what `health` says that the model was trained on


@dataclass(frozen=True)
class Place:
    name: str
    step: Step
    branch: int
    group: str
    inputs: tuple[tuple[str, str], ...]  # node and port

    @cached_property
    def publishes(self) -> bool:
        return self.step.cls is Publisher

    @property
    def foreign(self) -> bool:
        """Whether it is a user's own node."""
        return not self.step.cls.__module__.startswith("nodes.")


class Plan:
    def __init__(self, branches: list[Branch], layout: Layout, remote: bool) -> None:
        self.branches, self.layout, self.remote = branches, layout, remote
        self.graphs = [build_graph(branch.config, branch.table) for branch in branches]
        source = self.graphs[0].source
        self.source = source.name
        self.acquirer = source.name if layout == "isolated" else source.process
        self.places = {source.name: Place(source.name, source, 0, self.acquirer, ())}
        for branch, graph in enumerate(self.graphs):
            for step in list(graph.steps.values())[1:]:
                name = self.name_of(branch, step.name)
                inputs = tuple((self.name_of(branch, link.node), link.port) for link in step.inputs)
                self.places[name] = Place(name, step, branch, self._group(branch, step), inputs)
        running = [place for place in self.places.values() if not place.publishes]
        self.scoring_groups = list(dict.fromkeys(place.group for place in running if place.group != self.acquirer))
        self.has_sinks = any(issubclass(place.step.cls, Sink) for place in running)
        published = [link for place in self.places.values() if place.publishes for link in place.inputs]
        emitted = [(self.places[node], self.places[node].step.cls.emits[port]) for node, port in published]
        self.predictors = [place for place, kind in emitted if kind is Prediction]
        self.collecting = not self.predictors and any(kind is Progress for _, kind in emitted)
        self.topics = tuple({getattr(kind, "topic", "") for _, kind in emitted})

    def nodes_of(self, group: str) -> list[Place]:
        return [place for place in self.places.values() if place.group == group]

    def name_of(self, branch: int, node: str) -> str:
        if node == self.graphs[branch].source.name:
            return self.source
        return node if len(self.branches) == 1 else f"{node}/{branch + 1}"

    def _group(self, branch: int, step: Step) -> str:
        if step.cls is Publisher:
            return SUPERVISOR
        graph = self.graphs[branch]
        if self.remote:
            # What follows a node on the other host stays there, so the amplifier's PC opens no port.
            away = any(other.process != graph.source.process for other in (step, *graph.upstream(step.name)))
            return REMOTE if away else self.acquirer
        if self.layout == "isolated":
            return self.name_of(branch, step.name)
        if self.layout == "single" or step.process == graph.source.process:
            return self.acquirer
        return step.process if len(self.branches) == 1 else f"{step.process}/{branch + 1}"

    def consumers(self, name: str) -> list[tuple[Place, str]]:
        """The nodes that `name` feeds, each with the port that it reads."""
        return [(place, port) for place in self.places.values() for node, port in place.inputs if node == name]

    def downstream(self, name: str) -> set[str]:
        """`name` and every node that depends on it."""
        return {name}.union(*(self.downstream(place.name) for place, _ in self.consumers(name) if not place.publishes))

    def envelope(self, branch: int, subject: str, session: str) -> dict[str, Any]:
        """Each model has a `session` of its own, so that `seq` rises by one in each. They share `recording`."""
        own = f"{session}.{branch + 1}" if branch else session
        return {"subject": subject, "session": own, "recording": session, "model": self.branches[branch].model}
