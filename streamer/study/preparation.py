"""A cohort as a scorer sees it: the graph pinned, and every subject's features read."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from nodes.errors import BadInput
from nodes.messages import Array, SetUp, Signal
from nodes.scorer import Features, Map
from nodes.signal.mixing import set_up_of
from nodes.text import some
from nodes.verdict.fitting import summarise
from streamer.graph.chain import Chain
from streamer.graph.graph import Graph, Step
from streamer.graph.pinning import pin
from streamer.study.audit.confounds import Traits
from streamer.study.features import Take, extract, scorer_of, why_empty
from streamer.study.jobs import Progress, tracked
from streamer.study.notices import listing
from streamer.study.subjects import Subject, check_classes, encode_labels

log = logging.getLogger(__name__)


class Origin(NamedTuple):
    """Where and how a subject was recorded."""

    site: str | None
    set_ups: list[SetUp]  # of each recording
    traits: tuple[Traits, ...]


@dataclass(frozen=True)
class Prepared:
    """A cohort as one graph's scorer sees it. Nothing here but `labels` depends on a label."""

    graph: Graph  # pinned
    signal: Signal
    subjects: list[Subject]
    features: list[Features]
    summaries: list[Array]
    classes: tuple[str, ...]
    labels: Array
    origins: list[Origin]


def pin_to(graph: Graph, subjects: Sequence[Subject]) -> Graph:
    return pin(graph, {take.name: take.signal for subject in subjects for take in subject.takes})


def prepare(
    graph: Graph,
    subjects: Sequence[Subject],
    run: Map,
    progress: Progress,
    training: int | None = None,
    snr: float | None = None,
    seed: int = 0,
) -> Prepared:
    """`graph` is pinned to the first `training` subjects. `snr` adds white noise, that many decibels down."""
    graph = pin_to(graph, subjects[:training])
    _check_method(graph, subjects[0].takes[0])
    signal, features = read_features(graph, subjects, run, progress, snr, seed)
    kept = [subject for subject, own in zip(subjects, features, strict=True) if own]
    features = [own for own in features if own]
    classes = tuple(sorted({subject.label for subject in subjects}))
    if lost := set(classes) - {subject.label for subject in kept}:
        raise BadInput(
            f"With config '{graph.name}', no recording of class '{min(lost)}' has a clean window. "
            "Mend what the warnings name, or relax the gate's settings."
        )
    check_classes({subject.name: subject.label for subject in kept})
    summaries = [summarise(own, signal) for own in features]
    origins = [Origin(one.site, [set_up_of(take.signal) for take in one.takes], one.traits) for one in kept]
    return Prepared(graph, signal, kept, features, summaries, classes, encode_labels(kept, classes), origins)


def _check_method(graph: Graph, take: Take) -> None:
    """Lets the method name what it lacks, such as an electrode or anatomy, before any long work."""
    scorer: Any = scorer_of(graph)
    try:
        signal = Chain(graph, take.signal, until=scorer.inputs[0].node).output
    except BadInput as error:
        raise BadInput(f"Config '{graph.name}' cannot use {take.name}. {error}") from error
    try:
        scorer.cls.trainer().check(scorer.settings, signal)
    except BadInput as error:
        raise BadInput(f"Config '{graph.name}': {error}") from error


def read_features(
    graph: Graph,
    subjects: Sequence[Subject],
    run: Map,
    progress: Progress,
    snr: float | None = None,
    seed: int = 0,
    into: Step | None = None,
) -> tuple[Signal, list[Features]]:
    """The scorer's input, and each subject's features. A recording with no clean window is left out with a warning."""
    takes = [take for subject in subjects for take in subject.takes]
    extracts = extract(graph, takes, tracked(run, progress, "Extracting features"), snr, seed, into)
    faults: dict[str, list[str]] = {}
    for take, one in zip(takes, extracts, strict=True):
        if one.fault:
            faults.setdefault(one.fault, []).append(take.name)
    if faults:
        raise BadInput(
            f"Config '{graph.name}' cannot use {sum(map(len, faults.values()))} of {len(takes)} recordings:"
            + listing(f"{some(names, 3)}: {fault}" for fault, names in faults.items())
        )
    remaining = iter(extracts)
    features: list[Features] = []
    empty: dict[str, list[str]] = {}
    for subject in subjects:
        own = []
        for take in subject.takes:
            messages = next(remaining).messages()
            if reason := why_empty(messages):
                empty.setdefault(reason, []).append(take.name)
            else:
                own.append(messages)
        features.append(own)
    if not any(features):
        raise BadInput("No recording has a clean window:" + listing(f"{some(n, 3)}: {why}" for why, n in empty.items()))
    for reason, names in empty.items():
        for name in names:
            log.warning("%s has no clean window, and is left out. %s", name, reason)
    assert extracts[0].signal
    return extracts[0].signal, features
