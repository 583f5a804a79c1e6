"""Runs one process's share of the graph, for every session. A link to a node in the same process is a call."""

import time
import traceback
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import msgspec

from nodes.codec import encode, pack, unpack
from nodes.errors import BadInput
from nodes.messages import Message, Note, Report
from nodes.node import Fitted, Sink
from nodes.publisher import as_json
from streamer.engine.child import Pulse
from streamer.engine.links import Link
from streamer.engine.plan import Place, Plan
from streamer.engine.protocol import Barrier, Begin, Data, Failure, NodeState, Output, Snapshot
from streamer.graph.chain import Stage

_TAKEN = "taken"


@dataclass(slots=True)
class Cause:
    """The source event that is being worked through."""

    session: str
    epoch: int
    t: float
    born: float


@dataclass(slots=True)
class Cell:
    """One node in one session."""

    epoch: int = -1  # -1 after a failure, until the next `Begin`
    muted: frozenset[str] = frozenset()
    stage: Stage | None = None
    sink: Sink | None = None
    delivered: int = 0  # to the sink, in any epoch: a rewind must not repeat its I/O
    counts: dict[str, int] = field(default_factory=dict)
    t: float = 0.0
    lag: float = 0.0


class Host:
    def __init__(self, plan: Plan, process: str, fitted: dict[str, Fitted], up: Link, pulse: Pulse) -> None:
        self.plan, self.process, self.fitted, self.up, self.pulse = plan, process, fitted, up, pulse
        self.links: dict[str, Link] = {}
        self.cells: dict[str, dict[str, Cell]] = {}
        self._routes: dict[tuple[str, type], list[Place]] = {}
        self._built: set[str] = set()

    def receive(self, data: Data) -> None:
        cause = Cause(data.session, data.epoch, data.t, data.born)
        try:
            message = unpack(data.type_name, data.body)
        except msgspec.DecodeError as error:  # the node before put a value of the wrong type into its message
            self._fail(cause, self.plan.places[data.node].inputs[0][0], Cell(), error)
        else:
            self.push(cause, data.node, message)

    def push(self, cause: Cause, name: str, message: Message) -> None:
        """Gives `message` to the node `name`, and sends on all that comes of it."""
        if type(message) is Begin:
            cell = self.cells.setdefault(cause.session, {}).setdefault(name, Cell())
            if cause.epoch < cell.epoch:
                return
            cell.epoch, cell.muted = cause.epoch, message.muted
        else:
            cell = self.cells.get(cause.session, {}).get(name) or Cell()
            if cause.epoch != cell.epoch:
                return
        self.pulse.enter(cause.session, name)
        try:
            routed = [(out, self._route(name, type(out))) for out in self._step(cause, name, cell, message)]
        except Exception as error:
            self._fail(cause, name, cell, error)
            return
        finally:
            self.pulse.leave()
        cell.t, cell.lag = cause.t, time.time() - cause.born
        for out, places in routed:
            for place in places:
                if place.name in cell.muted:
                    continue
                if place.process == self.process and not place.publishes:
                    self.push(cause, place.name, out)
                else:
                    try:
                        self._send(cause, name, cell, place, out)
                    except Exception as error:  # the node put something odd into its message
                        self._fail(cause, name, cell, error)
                        return

    def _step(self, cause: Cause, name: str, cell: Cell, message: Message) -> Any:
        if type(message) is Begin:
            return (self._begin(cause, self.plan.places[name], cell, message),)
        if type(message) is Barrier:
            state = NodeState(encode(cell.stage.node.state) if cell.stage else b"", cell.counts)
            self.up.send(Snapshot(cause.session, cause.epoch, message, name, state))
            return (message,)
        if cell.stage:
            return cell.stage.handle(message)
        if not cell.sink:
            return (message,)  # the source
        cell.counts[_TAKEN] = taken = cell.counts.get(_TAKEN, 0) + 1
        if taken > cell.delivered:
            cell.delivered = taken
            list((cell.sink.notice(message) if isinstance(message, Note) else cell.sink.process(message)) or ())
        return ()

    def _begin(self, cause: Cause, place: Place, cell: Cell, begin: Begin) -> Begin:
        saved, cls = begin.states.get(place.name), place.step.cls
        cell.counts = dict(saved.counts) if saved else {}
        if not place.inputs:
            return begin
        with nullcontext() if place.name in self._built else self.pulse.setting_up():
            self._built.add(place.name)
            if issubclass(cls, Sink):
                envelope = self.plan.envelope(place.branch, begin.subject, cause.session)
                cell.sink = cell.sink or cls(place.step.settings, begin.signal, envelope)
                return begin
            cell.stage = Stage(place.step, begin.signal, self.fitted.get(place.name))
        if saved:
            cell.stage.restore(saved.state)
        return msgspec.structs.replace(begin, signal=cell.stage.node.output)

    def _route(self, name: str, kind: type) -> list[Place]:
        if (name, kind) not in self._routes:
            ports, consumers = self.plan.places[name].step.cls.emits, self.plan.consumers(name)
            if issubclass(kind, Note | Begin | Barrier):
                places = [place for place, _ in consumers if not place.publishes]
            elif issubclass(kind, tuple(ports.values())):
                places = [place for place, port in consumers if issubclass(kind, ports[port])]
            else:
                raise TypeError(f"it sent a {kind.__name__}, which is not in its 'emits'")
            self._routes[name, kind] = places
        return self._routes[name, kind]

    def _send(self, cause: Cause, name: str, cell: Cell, place: Place, message: Message) -> None:
        if not place.publishes:
            self.links[place.process].send(
                Data(cause.session, cause.epoch, place.name, cause.t, cause.born, *pack(message))
            )
        elif isinstance(message, Report):
            seq = cell.counts.get(message.topic, 0)
            self.up.send(Output(cause.session, name, message.topic, seq, as_json(message)))
            cell.counts[message.topic] = seq + 1

    def _fail(self, cause: Cause, name: str, cell: Cell, error: Exception) -> None:
        cell.epoch = -1
        text = str(error)
        if not isinstance(error, BadInput):
            where = traceback.extract_tb(error.__traceback__)[-1]
            text = f"{type(error).__name__}: {error} ({where.filename}, line {where.lineno})"
        self.up.send(Failure(cause.session, cause.epoch, name, text, isinstance(error, BadInput)))

    def close(self, session: str) -> list[Sink]:
        """Forgets the session. The caller closes its sinks, which may take a while."""
        return [cell.sink for cell in self.cells.pop(session, {}).values() if cell.sink]

    def progress(self) -> dict[str, dict[str, tuple[float, float]]]:
        """Safe to call from another thread."""
        return {
            session: {name: (cell.t, cell.lag) for name, cell in cells.copy().items()}
            for session, cells in self.cells.copy().items()
        }
