"""The conformance suite: what the engine relies on in every node, tried on a simulated session."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from msgspec import Struct, structs

from nodes.codec import encode, pack, unpack
from nodes.errors import BadInput
from nodes.messages import End, Gap, Mark, Message, Note, Samples, Stall, Window
from nodes.node import Fitted, Sink, Source
from nodes.scorer import Scorer
from nodes.signal.montage import Montage
from nodes.signal.resample import Resample
from replay.simulator import simulate
from streamer.graph.catalog import shipped_types
from streamer.graph.chain import Chain, Stage
from streamer.graph.graph import Graph
from streamer.graph.pinning import pin

log = logging.getLogger(__name__)
_RATE = 300  # no model's rate, so that the resampler works too
_GAP = Gap(24.3, 27.0, "simulated")


class Violation(Exception):
    """A node breaks a rule."""


class Trial:
    """One node of a graph, and what reaches it in a session with a mark, a gap, NaN, a flat stretch and an artifact."""

    def __init__(self, graph: Graph, name: str, fitted: Mapping[str, Fitted] | None = None) -> None:
        self.step, self.fitted = graph.steps[name], (fitted or {}).get(name)
        subject = simulate(7, seconds=70, rate=_RATE, artifact_every=45)
        data, cut = subject.data, round(_GAP.start * _RATE)
        data[3000:3012, 0], data[4200:5400] = np.nan, 0.0
        session = [Samples(data[:cut]), Mark(20.0, "mark"), Stall(_GAP.start, "simulated"), _GAP, Samples(data[cut:])]
        session.append(End(_GAP.end + (len(data) - cut) / _RATE))
        chain = Chain(graph, subject.recording.signal, self.step.inputs[0].node, fitted=fitted)
        self.signal = chain.output
        self.inputs = [m for m in chain.run(_rechunk(session, 211)) if isinstance(m, self.step.cls.accepts | Note)]
        self.outputs = self.run(self.inputs)

    def stage(self) -> Stage:
        return Stage(self.step, self.signal, self.fitted)

    def run(self, messages: Sequence[Message], stage: Stage | None = None) -> list[Message]:
        stage = stage or self.stage()
        # Copies both ways, as between processes.
        return [unpack(*pack(out)) for message in messages for out in stage.handle(unpack(*pack(message)))]


def chunk_invariance(trial: Trial) -> None:
    for size in (1, 37, 100_000) if issubclass(Samples, trial.step.cls.accepts) else (211,):
        if not _same(trial.run(list(_rechunk(trial.inputs, size))), trial.outputs):
            raise Violation(f"its output changes when samples come {size} at a time, or from run to run")


def empty_input(trial: Trial) -> None:
    trial.run([End(0.0)])
    trial.run([Gap(0.0, 1.0, "simulated"), Gap(1.0, 2.0, "simulated", reset=True), End(2.0)])
    padded: list[Message] = []
    for message in trial.inputs:
        padded += [Samples(message.data[:0]), message] if isinstance(message, Samples) else [message]
    if not _same(trial.run(padded), trial.outputs):
        raise Violation("a chunk of no samples changes its output")


def gaps(trial: Trial) -> None:
    for out in trial.outputs:
        if getattr(out, "start", np.inf) < _GAP.start and getattr(out, "end", -np.inf) > _GAP.end:
            raise Violation(f"it sends a {type(out).__name__} that spans a gap")
    if issubclass(Samples, trial.step.cls.accepts):
        afresh = trial.run(trial.inputs[_position(trial.inputs, _GAP) :])
        after = trial.outputs[_position(trial.outputs, _GAP) :]
        if not _same(*([m for m in outs if isinstance(m, Samples | Window)] for outs in (afresh, after))):
            raise Violation("its signal after a gap depends on what came before: forget that in 'gap'")


def end_of_stream(trial: Trial) -> None:
    declared: tuple[type, ...] = (*trial.step.cls.emits.values(), Note)
    if strays := [out for out in trial.outputs if not isinstance(out, declared)]:
        raise Violation(f"it sends a {type(strays[0]).__name__}, which is not in its 'emits'")
    if [k for k, out in enumerate(trial.outputs) if isinstance(out, End)] != [len(trial.outputs) - 1]:
        raise Violation("it sends 'End' itself, which is the engine's task")
    if all(isinstance(out, Note) for out in trial.outputs):
        raise Violation("it sends nothing in 70 s of signal")


def checkpoints(trial: Trial) -> None:
    stage, outputs, stride = trial.stage(), [], len(trial.inputs) // 9 + 1
    for first in range(0, len(trial.inputs), stride):
        outputs += trial.run(trial.inputs[first : first + stride], stage)
        saved, stage = encode(stage.node.state), trial.stage()
        stage.restore(saved)
    if not _same(outputs, trial.outputs):
        raise Violation("it does not go on the same from a checkpoint: keep all that changes in 'self.state'")


def immutable_input(trial: Trial) -> None:
    stage, copies = trial.stage(), [unpack(*pack(message)) for message in trial.inputs]
    for message in copies:
        list(stage.handle(message))
    if not _same(copies, trial.inputs):
        raise Violation("it writes to a message that it was given")


def recovery_from_nan(trial: Trial) -> None:
    before = [out for out in trial.outputs[: _position(trial.outputs, _GAP)] if not isinstance(out, Note)]
    if any(np.isnan(leaf).any() for leaf in _leaves(before[-1:]) if isinstance(leaf, np.ndarray | float)):
        raise Violation("a few NaN samples poison its output for good")


RULES: tuple[Callable[[Trial], None], ...] = (
    chunk_invariance,
    empty_input,
    gaps,
    end_of_stream,
    checkpoints,
    immutable_input,
    recovery_from_nan,
)


def check_own_nodes(graph: Graph) -> list[str]:
    """Tries the rules on each node that is not ours and needs no model, and gives their names."""
    names = [
        step.name
        for step in graph.steps.values()
        if step.type_name not in shipped_types()
        and not issubclass(step.cls, Source | Sink)
        and not any(issubclass(other.cls, Scorer) for other in (step, *graph.upstream(step.name)))
    ]
    if names and graph.find(Montage) and graph.find(Resample):
        graph = pin(graph, {"the simulated signal": simulate(0, seconds=1, rate=_RATE).recording.signal})
    tested = []
    for name in names:
        try:
            trial = Trial(graph, name)
            for rule in RULES:
                rule(trial)
            tested.append(name)
        except BadInput as error:
            log.warning("'%s' is not tested, since the graph refuses a simulated 10-20 cap: %s", name, error)
        except Exception as error:
            fault = str(error) if isinstance(error, Violation) else f"it raises {type(error).__name__}: {error}"
            raise BadInput(f"The node '{name}' fails the conformance suite: {fault}.") from error
    return tested


def _position(messages: Sequence[Message], gap: Gap) -> int:
    return next(k for k, message in enumerate(messages) if isinstance(message, Gap) and message == gap)


def _rechunk(messages: Sequence[Message], size: int) -> Iterator[Message]:
    for are_samples, run in groupby(messages, lambda message: isinstance(message, Samples)):
        if are_samples:
            data = np.concatenate([message.data for message in run if isinstance(message, Samples)])
            yield from (Samples(data[first : first + size]) for first in range(0, len(data), size))
        else:
            yield from run


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, Struct):
        yield type(value)
        value = structs.astuple(value)
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


def _same(first: Sequence[Message], second: Sequence[Message]) -> bool:
    ours, theirs = (list(_leaves(list(_rechunk(messages, 1 << 30)))) for messages in (first, second))
    return len(ours) == len(theirs) and all(map(_close, ours, theirs))


def _close(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray | float) and isinstance(b, np.ndarray | float):
        return np.shape(a) == np.shape(b) and np.allclose(a, b, rtol=1e-9, atol=1e-9, equal_nan=True)
    return type(a) is type(b) and a == b
