"""One session's nodes in one process. A link to a node in the same process is a call."""

import logging
import threading
import time
import traceback
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import msgspec

from nodes.codec import encode, pack, unpack
from nodes.errors import BadInput
from nodes.lsl.clocks import clock_origin
from nodes.messages import Message, Note, Report, Samples
from nodes.node import Sink
from nodes.publisher import as_json
from streamer.engine.wire.child import SETUP_SECONDS
from streamer.engine.wire.links import Link
from streamer.engine.wire.plan import REMOTE, Place
from streamer.engine.wire.protocol import (
    BEAT_SECONDS,
    Barrier,
    Begin,
    Cause,
    Data,
    Failure,
    NodeState,
    Output,
    Snapshot,
)
from streamer.engine.worker.host import Host
from streamer.graph.chain import Stage

log = logging.getLogger(__name__)
_TAKEN, _REPORTS = "taken", "reports"
_CLOSE_SECONDS = 10.0


@dataclass(slots=True)
class Cell:
    """One node in one session."""

    epoch: int = -1  # -1 after a failure, until the next `Begin`
    stage: Stage | None = None
    sink: Sink | None = None
    delivered: tuple[int, int] = (-1, 0)  # the sink's last event and count: a rewind must not repeat its I/O
    counts: dict[str, int] = field(default_factory=dict)
    t: float = 0.0
    lag: float = 0.0


class Share:
    """One thread at a time may give it messages. Any may ask how far it is."""

    def __init__(self, host: Host, session: str) -> None:
        self.host, self.session = host, session
        self.epoch = -1
        self.inside: str | None = None  # the node that is being called
        self._cells = {place.name: Cell() for place in host.plan.nodes_of(host.group)}
        self._muted: frozenset[str] = frozenset()
        self._links: dict[str, Link] = {}  # by group
        self._skew = 0.0  # from the acquiring host's LSL clock to ours
        self._beats = 0  # since the present call began

    def receive(self, data: Data) -> None:
        try:
            message = unpack(data.type_name, data.body)
        except msgspec.DecodeError as error:  # the node before put a value of the wrong type into its message
            self._fail(data.cause, self.host.plan.places[data.node].inputs[0][0], Cell(), error)
        else:
            self.push(data.cause, data.node, message)

    def push(self, cause: Cause, name: str, message: Message) -> None:
        """Gives `message` to the node `name`, and sends on all that comes of it."""
        host, cell = self.host, self._cells[name]
        if type(message) is Begin and cause.epoch >= self.epoch:
            self.epoch = cell.epoch = cause.epoch
        if not cause.epoch == cell.epoch == self.epoch:
            return
        self.inside, self._beats = name, 0
        if suspect := name in host.suspects:
            host.pulse.blame(self.session, name)
        try:
            routed = [(out, host.route(name, type(out))) for out in self._step(cause, name, cell, message)]
        except BaseException as error:  # a user's node may well call sys.exit()
            self._fail(cause, name, cell, error)
            return
        finally:
            self.inside = None
            if suspect:
                host.pulse.blame()
        cell.t, cell.lag = cause.t, time.time() - cause.born
        for out, places in routed:
            for place in places:
                if place.name in self._muted:
                    continue
                if place.group == host.group:
                    self.push(cause, place.name, out)
                    continue
                try:
                    self._send(cause, name, cell, place, out)
                except Exception as error:  # the node put something odd into its message
                    self._fail(cause, name, cell, error)
                    return

    def _step(self, cause: Cause, name: str, cell: Cell, message: Message) -> Any:
        if type(message) is Begin:
            return (self._begin(self.host.plan.places[name], cell, message),)
        if type(message) is Barrier:
            state = NodeState(encode(cell.stage.node.state) if cell.stage else b"", cell.counts)
            self.host.up.send(Snapshot(self.session, cause, message, name, state))
            return (message,)
        if cell.stage:
            return cell.stage.handle(message)
        if not cell.sink:
            return (message,)  # the source
        cell.counts[_TAKEN] = taken = cell.counts.get(_TAKEN, 0) + 1
        cell.counts[_REPORTS] = cell.counts.get(_REPORTS, 0) + isinstance(message, Report)
        if (cause.number, taken) > cell.delivered:
            cell.delivered = cause.number, taken
            self._deliver(cause, cell.sink, message)
        return ()

    def _deliver(self, cause: Cause, sink: Sink, message: Message) -> None:
        """What leaves this host is stamped by its clock."""
        if isinstance(message, Samples) and message.stamps is not None and (cause.shift != 0 or self._skew):
            message = Samples(message.data, None if cause.shift is None else message.stamps + cause.shift + self._skew)
        list((sink.notice(message) if isinstance(message, Note) else sink.process(message)) or ())

    def _begin(self, place: Place, cell: Cell, begin: Begin) -> Begin:
        host, saved, cls = self.host, begin.states.get(place.name), place.step.cls
        self._muted, cell.counts = begin.muted, dict(saved.counts) if saved else {}
        self._skew = begin.clock_origin - clock_origin() if host.group == REMOTE else 0.0
        for consumer, _ in host.plan.consumers(place.name):
            if consumer.group != host.group and consumer.group in begin.route:
                self._links[consumer.group] = host.link(begin.route[consumer.group])
        if not place.inputs:
            return begin
        with nullcontext() if place.name in host.built else host.pulse.setting_up():
            if issubclass(cls, Sink):
                envelope = host.plan.envelope(place.branch, begin.subject, self.session)
                envelope["seq"] = cell.counts.get(_REPORTS, 0)  # so what a new process sends again has its old `seq`
                cell.sink = cell.sink or cls(place.step.settings, begin.signal, envelope)
            else:
                cell.stage = Stage(place.step, begin.signal, host.fitted.get(place.name))
        host.built.add(place.name)
        if not cell.stage:
            return begin
        if saved:
            cell.stage.restore(saved.state)
        return msgspec.structs.replace(begin, signal=cell.stage.node.output)

    def _send(self, cause: Cause, name: str, cell: Cell, place: Place, message: Message) -> None:
        if not place.publishes:
            self._links[place.group].send(Data(cause, place.name, *pack(message)))
        elif isinstance(message, Report):
            ordinal = cell.counts.get(message.topic, 0)
            self.host.up.send(Output(self.session, cause, name, message.topic, ordinal, as_json(message)))
            cell.counts[message.topic] = ordinal + 1

    def _fail(self, cause: Cause, name: str, cell: Cell, error: BaseException) -> None:
        cell.epoch = -1
        text, bad_input = str(error), isinstance(error, BadInput)
        if not bad_input:
            where = traceback.extract_tb(error.__traceback__)[-1]
            text = f"{type(error).__name__}: {error} ({where.filename}, line {where.lineno})"
        text = text[:2000].encode(errors="replace").decode()
        self.host.up.send(Failure(self.session, cause.epoch, name, text, "bad input" if bad_input else "error"))

    def reached(self) -> dict[str, tuple[float, float]]:
        return {name: (cell.t, cell.lag) for name, cell in self._cells.items()}

    def stuck(self, seconds: float) -> str | None:
        """Call once a beat. The node, if one call has lasted that long; beats do not count time spent asleep."""
        node, self._beats = self.inside, self._beats + 1
        patience = seconds if node in self.host.built else SETUP_SECONDS
        return node if (self._beats - 1) * BEAT_SECONDS >= patience else None

    def close(self) -> None:
        """It may take a while, but a sink that does not close must not keep its session from ending."""
        self.epoch = 1 << 62
        for sink in filter(None, (cell.sink for cell in self._cells.values())):
            closing = threading.Thread(target=_close, args=(sink,), daemon=True)
            closing.start()
            closing.join(_CLOSE_SECONDS)
            if closing.is_alive():
                log.warning("%s did not close within %g s, and is left.", type(sink).__name__, _CLOSE_SECONDS)


def _close(sink: Sink) -> None:
    try:
        sink.close()
    except BaseException as error:
        log.warning("%s did not close cleanly: %s", type(sink).__name__, error)
