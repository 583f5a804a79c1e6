"""Sets an engine up for live streams or for files, and runs it to its end."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nodes.errors import BadInput
from nodes.node import Fitted
from nodes.scorer import Scorer
from replay.records.state import RecordState
from streamer.engine.interrupts import Interrupts
from streamer.engine.supervisor.loop import Listener, Network, Supervisor
from streamer.engine.supervisor.session import Session
from streamer.engine.wire.plan import Branch, Layout, Plan
from streamer.graph.config import load_graph
from streamer.graph.graph import Graph
from streamer.model import Model, load
from streamer.provenance import provenance

log = logging.getLogger(__name__)


@dataclass
class Outcome:
    refusals: list[str] = field(default_factory=list)  # bad input
    faults: list[str] = field(default_factory=list)


def make_plan(
    models: Sequence[Path], config: str | None, changes: Mapping[str, Any], layout: Layout, remote: bool = False
) -> tuple[Plan, dict[str, Fitted]]:
    if remote and layout != "grouped":
        raise BadInput("--worker places the nodes as the config does. Leave --processes out.")
    if not models:
        graph = load_graph(config or "mi-kernel", changes)
        if graph.find(Scorer):
            raise BadInput(f"Config '{graph.name}' needs a trained model. Pass --model, made by 'streamer train'.")
        return Plan([Branch(graph.name, graph.table(), None)], layout, remote), {}
    if config and len(models) > 1:
        raise BadInput("Each model holds its own graph. Leave --config out when there are several.")
    loaded = [load(path) for path in models]
    if config:
        loaded = [loaded[0].with_graph(load_graph(config))]
    loaded = _changed(loaded, changes)
    if len({model.id for model in loaded}) < len(loaded):
        raise BadInput("The same model is named twice. Give each --model once.")
    plan = Plan([Branch(m.graph.name, m.graph.table(), m.id, m.classes, provenance(m)) for m in loaded], layout, remote)
    return plan, {plan.name_of(k, node): fitted for k, m in enumerate(loaded) for node, fitted in m.fitted.items()}


def _changed(models: list[Model], changes: Mapping[str, Any]) -> list[Model]:
    """A change applies to the models that have its node. If none has, the first says so."""
    known = {name for model in models for name in model.graph.steps}
    return [
        model.with_settings({key: value for key, value in changes.items() if _meant(key, model.graph, known)})
        for model in models
    ]


def _meant(key: str, graph: Graph, known: set[str]) -> bool:
    node = key.partition(".")[0]
    return node in graph.steps or node not in known


@contextmanager
def engine(plan: Plan, fitted: dict[str, Fitted], network: Network, interrupts: Interrupts) -> Iterator[Supervisor]:
    with Supervisor(plan, fitted, network) as supervisor:
        interrupts.stop = supervisor.stop
        if interrupts.first:
            supervisor.stop()
        if supervisor.broadcast:
            log.info("Publishing on %s", supervisor.broadcast.endpoint)
        yield supervisor


def run_to_end(supervisor: Supervisor, listener: Listener) -> Outcome:
    outcome = Outcome()
    given = {*supervisor.sessions.active, *(order.session for order in supervisor.queue)}
    refused: set[str] = set()

    def on_end(session: Session) -> None:
        subject, record = session.order.subject, session.record
        if session.refusal:
            refused.add(session.id)
            if given and given <= refused and not (supervisor.sessions.active or supervisor.idle):
                supervisor.stay = False
            if given == {session.id} and not supervisor.stay:
                outcome.refusals.append(session.refusal)
            else:  # others go on, so say it now
                log.warning("'%s' is left out. %s", subject, session.refusal)
                if session.id in given:
                    outcome.refusals.append(f"'{subject}' was left out, for the reason above.")
        elif session.error:
            outcome.faults.append(f"'{subject}': {session.error}")
        if record and record.state != RecordState.CLOSED and session.has_signal:
            outcome.faults.append(f"The record of '{subject}' is incomplete: {record.fault or 'it was not closed'}.")

    supervisor.listener, supervisor.on_end = listener, on_end
    supervisor.run()
    if supervisor.sessions.acquirer.given_up:
        outcome.faults.append("The acquiring process keeps dying. Once that is mended, 'run --resume' carries on.")
    return outcome
