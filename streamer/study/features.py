"""A recording's features: all that the live nodes would hand to the scorer, cached by content and settings."""

import hashlib
import inspect
import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import Struct

import configs
import nodes
import replay
from nodes.codec import decode, encode, pack, unpack
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Gap, Message, Note, Rejected, Samples, Signal
from nodes.scorer import Map, Scorer
from replay.readers import content_digest, open_recording
from replay.recording import Recording
from replay.selection import Selection
from streamer.graph.chain import Chain
from streamer.graph.graph import Graph, Step
from streamer.study import cache as disk
from streamer.study.notices import collected

log = logging.getLogger(__name__)
_SHARED = ("signal", "channels")  # folders of nodes/ that any graph draws on
_CHUNK = 10  # seconds


@dataclass(frozen=True)
class Take:
    """One recording of a cohort, known to open."""

    source: Any  # a path or an mne Raw
    selection: Selection
    hints: Hints
    name: str  # what the user knows it by
    digest: str  # of its content and selection
    signal: Signal


class Extract(Struct):
    signal: Signal | None = None  # what the scorer takes in
    packed: list[tuple[str, bytes]] = []
    warnings: list[str] = []
    fault: str | None = None  # why there is nothing, and the fix

    def messages(self) -> list[Message]:
        return [unpack(*message) for message in self.packed]


def open_take(source: Any, selection: Selection, hints: Hints, name: str) -> Take:
    signal = open_recording(source, hints, selection).signal
    if isinstance(source, str | os.PathLike):
        source = Path(source).absolute()  # a cluster's workers start elsewhere
    return Take(source, selection, hints, name, _digest(source, selection), signal)


def _digest(source: Any, selection: Selection) -> str:
    return disk.key_of(content_digest(source), repr(selection))


def scorer_of(graph: Graph) -> Step:
    if step := graph.find(Scorer):
        return step
    raise BadInput(f"Config '{graph.name}' has no scoring node, so there is nothing to train. Try --config mi-kernel.")


def extract(
    graph: Graph, takes: Sequence[Take], run: Map, snr: float | None = None, seed: int = 0, into: Step | None = None
) -> list[Extract]:
    """For each take, what reaches `into`, by default the scorer.

    `snr` adds seeded white noise, that many decibels below each channel's own power.
    """
    into = into or scorer_of(graph)
    steps = list(graph.upstream(into.name))
    settings = [(step.type_name, step.settings) for step in steps]
    recipe = disk.key_of(settings, into.cls.accepts.type_name, code_digests(steps), snr, snr is None or seed)
    keys = [disk.key_of(recipe, take.digest, take.hints, take.signal) for take in takes]
    found = {key: data for key in keys if (data := disk.fetch(key))}
    missing = {key: take for key, take in zip(keys, takes, strict=True) if key not in found}
    job = partial(_extract_bytes, graph, into.name, snr, seed)
    for (key, take), data in zip(missing.items(), run(job, list(missing.values())), strict=True):
        if data is None:
            log.warning("The workers do not see the recordings at the same paths, so this machine reads them.")
            data = job(take) or encode(Extract(fault="It changed while it was being read. Run this again."))
        found[key] = data
        if not decode(data, Extract).fault:
            disk.store(key, data)
    if missing:
        disk.trim()
    extracts: list[Extract] = [decode(found[key], Extract) for key in keys]
    for warning in (warning for one in extracts for warning in one.warnings):
        log.warning("%s", warning)
    return extracts


def why_empty(messages: Sequence[Message]) -> str | None:
    """None if a clean window reached the scorer."""
    if not all(isinstance(message, Note) for message in messages):
        return None
    reasons = Counter(message.reason for message in messages if isinstance(message, Rejected))
    return reasons.most_common(1)[0][0] if reasons else "It is too short, or too broken by gaps, to fill one window."


def _extract_bytes(graph: Graph, into: str, snr: float | None, seed: int, take: Take) -> bytes | None:
    """None where this machine has no such file."""
    try:
        if isinstance(take.source, Path) and _digest(take.source, take.selection) != take.digest:
            return None
    except (BadInput, OSError):
        return None
    step = graph.steps[into]
    try:
        with collected() as warnings:
            recording = open_recording(take.source, take.hints, take.selection)
            chain = Chain(graph, recording.signal, until=step.inputs[0].node)
            source = recording.messages(round(_CHUNK * recording.signal.rate) or 1)
            if snr is not None:
                source = _noisy(recording, snr, [seed, int(take.digest[:8], 16)])
            kept: list[tuple[str, bytes]] = []
            for message in chain.run(source):
                if isinstance(message, Gap) and message.reset:
                    kept.clear()
                if isinstance(message, step.cls.accepts | Note):
                    kept.append(pack(message))
    except BadInput as error:
        return encode(Extract(fault=str(error)))
    return encode(Extract(chain.output, kept, warnings))


def _noisy(recording: Recording, snr: float, seed: list[int]) -> Iterator[Message]:
    # The median over two-second blocks, so that neither drift nor a few artifacts set a channel's power.
    blocks = (message.data for message in recording.messages() if isinstance(message, Samples))
    power = np.median([np.nan_to_num(block).var(axis=0, dtype=float) for block in blocks] or [0], axis=0)
    size, rng = np.sqrt(power / 10 ** (snr / 10)), np.random.default_rng(seed)
    for message in recording.messages():
        if isinstance(message, Samples):
            message = Samples(message.data + size * rng.standard_normal(message.data.shape), message.stamps)
        yield message


def code_digests(steps: Iterable[Step]) -> list[str]:
    """Digests of the source of the readers and of these nodes: a change to one voids the cache."""
    shipped = Path(nodes.__file__).parent
    files = {Path(__file__), *shipped.glob("*.py"), *Path(replay.__file__).parent.rglob("*.py")}
    files |= {*(configs.FOLDER / "devices").glob("*.toml")}
    files |= {file for name in _SHARED for file in (shipped / name).glob("*.py")}
    for step in steps:
        file = Path(inspect.getfile(step.cls))
        files |= {*file.parent.glob("*.py")} if shipped in file.parents else {file}
    return [*_libraries(), *map(_source_digest, sorted(files))]


@cache  # once a process, like the import: after an edit, a notebook still runs the old code
def _source_digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


@cache
def _libraries() -> tuple[str, ...]:
    return tuple(version(name) for name in ("numpy", "scipy", "mne"))
