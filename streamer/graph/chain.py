"""Running nodes by direct calls. The engine's workers, training and evaluation all drive nodes through `Stage`."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from msgspec import Struct

from nodes.codec import decode
from nodes.messages import Gap, Message, Note, Signal
from nodes.node import Fitted, Node, Sink
from streamer.graph.graph import Graph, Step


class Stage:
    """One node in one session."""

    def __init__(self, step: Step, signal: Signal, fitted: Fitted | None) -> None:
        self.step = step
        self.node: Node = step.cls(step.settings, signal, fitted)

    def handle(self, message: Message) -> Iterable[Message]:
        """What the node sends on for `message`. A note follows whatever it caused."""
        if not isinstance(message, Note):
            return _several(self.node.process(message))
        out = list(_several(self.node.notice(message)))
        if isinstance(message, Gap) and message.reset:
            self.node = self.step.cls(self.step.settings, self.node.signal, self.node.fitted)
            out += _several(self.node.notice(message))
        return [*out, message]

    def restore(self, saved: bytes) -> None:
        """Puts back a state that `nodes.codec.encode` saved."""
        fresh = self.node.state
        self.node.state = decode(saved, type(fresh) if isinstance(fresh, Struct) else Any)


def _several(out: Iterable[Message] | Message | None) -> Iterable[Message]:
    """A user's node may well `return` its one message where ours would `yield` it."""
    return (out,) if isinstance(out, Message) else out or ()


class Chain:
    """The nodes from after `after` (by default the source) down to `until`, for one session in this process.

    `signal` describes the messages that come in, and `output` those that `until` sends.
    """

    def __init__(
        self,
        graph: Graph,
        signal: Signal,
        until: str,
        after: str | None = None,
        fitted: Mapping[str, Fitted] | None = None,
    ) -> None:
        path = [*reversed(list(graph.upstream(until))), graph.steps[until]]
        path = path[[step.name for step in path].index(after or graph.source.name) + 1 :]
        self.stages: list[Stage] = []
        for step in path:
            assert not issubclass(step.cls, Sink)
            self.stages.append(Stage(step, signal, (fitted or {}).get(step.name)))
            signal = self.stages[-1].node.output
        self.output = signal

    def run(self, messages: Iterable[Message]) -> Iterator[Message]:
        """All that `until` sends, on any port, notes included."""
        for message in messages:
            sent = [message]
            for stage in self.stages:  # each takes all that one message caused, which keeps its code in the cache
                sent = list(_through(stage, sent))
            yield from sent


def _through(stage: Stage, messages: Iterable[Message]) -> Iterator[Message]:
    wanted = (stage.step.cls.accepts, Note)
    for message in messages:
        if isinstance(message, wanted):
            yield from stage.handle(message)
