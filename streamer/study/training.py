"""Fits a model: the cohort goes through the live nodes, then the method's trainer and the verdict are fitted."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Array, Signal
from nodes.node import Fitted
from nodes.scorer import Features, Fit, Map, Trainer
from nodes.verdict.fitting import fit_verdict, summarise
from replay.cohorts import Entry, read_cohort
from streamer.graph.catalog import node_class
from streamer.graph.chain import Chain
from streamer.graph.config import load_graph
from streamer.graph.graph import Graph, Step
from streamer.graph.pinning import pin
from streamer.model import Model
from streamer.study.features import Take, extract, scorer_of, why_empty
from streamer.study.jobs import Progress, job_map, silent, tracked
from streamer.study.notices import each_once
from streamer.study.subjects import Subject, check_classes, encode_labels, gather, listing

log = logging.getLogger(__name__)
SEED = 0  # of the inner folds


def train(
    cohort: Any,
    config: str | os.PathLike[str] = "mi-kernel",
    *,
    label: str | None = None,
    classes: Sequence[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    device: str | None = None,
    rate: float | None = None,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
    reference: str | None = None,
) -> Model:
    """Fits a model, as `streamer train` does. Raises `BadInput` with the cause and the fix.

    `cohort` is a table, a folder of class folders, a BIDS folder, or a list of `(file or mne Raw, subject, label)`.
    `settings` has keys such as "bands.order". The last five arguments say what the files omit.
    """
    graph, hints = load_graph(config, settings), Hints(device, rate, tuple(channels or ()) or None, unit, reference)
    return train_model(read_cohort(cohort, label, classes), graph, hints, scheduler)


def train_model(
    entries: Sequence[Entry], graph: Graph, hints: Hints, scheduler: str | None = None, progress: Progress = silent
) -> Model:
    verdict_of(graph)
    with each_once() as warnings, job_map(scheduler) as run:
        subjects = gather(entries, hints, run, progress)
        cohort = prepare(graph, subjects, run, progress)
        trainer = trainer_for(cohort, run, progress)
        progress("Fitting", 0, 1)
        fit, fitted = fit_nodes(cohort, trainer, np.arange(len(cohort.subjects)), SEED)
        for notice in fit.notices:
            log.warning("%s", notice)
    wrong = fit.held_out.argmax(axis=1) != cohort.labels
    history = {
        "subjects": [history_entry(subject) for subject in cohort.subjects],
        "warnings": warnings,
        # A little hopeful, since these folds also chose the settings. `learn` watches for drift from here.
        "inner_folds": {"subjects": len(wrong), "error_rate": float(wrong.mean())},
    }
    return Model(cohort.graph, cohort.classes, fitted, history)


def describe(model: Model) -> dict[str, Any]:
    labels = [subject["label"] for subject in model.history["subjects"]]
    return {
        "model": model.id,
        "config": model.graph.name,
        "subjects": len(labels),
        "classes": {name: labels.count(name) for name in model.classes},
        "channels": model.channels,
        "rate": model.rate,
        "warnings": model.history["warnings"],
    }


def history_entry(subject: Subject) -> dict[str, Any]:
    return {
        "subject": subject.name,
        "aliases": list(subject.aliases),
        "label": subject.label,
        "recordings": [take.digest for take in subject.takes],
    }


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


def verdict_of(graph: Graph) -> Step:
    scorer = scorer_of(graph)
    step = graph.find(node_class("verdict"))
    if step is None or scorer not in graph.upstream(step.name):
        raise BadInput(f"Config '{graph.name}' cannot be trained: add a 'verdict' node after '{scorer.name}'.")
    return step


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
    check_classes({subject.name: subject.label for subject in kept})
    features = [own for own in features if own]
    classes = tuple(sorted({subject.label for subject in subjects}))
    if lost := set(classes) - {subject.label for subject in kept}:
        raise BadInput(f"No recording of class '{min(lost)}' has a clean window. Leave the class out with --classes.")
    summaries = [summarise(own) for own in features]
    return Prepared(graph, signal, kept, features, summaries, classes, encode_labels(kept, classes))


def _check_method(graph: Graph, take: Take) -> None:
    """Lets the method name what it lacks, such as an electrode or anatomy, before any long work."""
    scorer: Any = scorer_of(graph)
    try:
        signal = Chain(graph, take.signal, until=scorer.inputs[0].node).output
        if check := getattr(scorer.cls.trainer(), "check", None):
            check(scorer.settings, signal)
    except BadInput as error:
        raise BadInput(f"Config '{graph.name}' cannot use {take.name}. {error}") from error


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
            + listing(f"{_some(names)}: {fault}" for fault, names in faults.items())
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
        raise BadInput("No recording has a clean window:" + listing(f"{_some(n)}: {why}" for why, n in empty.items()))
    for reason, names in empty.items():
        for name in names:
            log.warning("%s has no clean window, and is left out. %s", name, reason)
    assert extracts[0].signal
    return extracts[0].signal, features


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def trainer_for(cohort: Prepared, run: Map, progress: Progress) -> Trainer:
    scorer: Any = scorer_of(cohort.graph)
    run = tracked(run, progress, "Preparing the method")
    return scorer.cls.trainer()(scorer.settings, cohort.signal, cohort.features, run)


def fit_nodes(cohort: Prepared, trainer: Trainer, train: Array, seed: int) -> tuple[Fit, dict[str, Fitted]]:
    """All that a model learns, from the subjects in `train` alone."""
    labels = cohort.labels[train]
    fit = trainer.fit(train, labels, cohort.classes, seed)
    verdict = fit_verdict([cohort.summaries[index] for index in train], labels, cohort.classes, fit.held_out)
    return fit, {scorer_of(cohort.graph).name: fit.fitted, verdict_of(cohort.graph).name: verdict}
