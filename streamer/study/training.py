"""Fits a model: the cohort goes through the live nodes, then the method's trainer and the verdict are fitted."""

import logging
import os
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
from msgspec import to_builtins

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Array
from nodes.node import Fitted
from nodes.scorer import Fit, Map, Trainer
from nodes.text import some
from nodes.verdict.fitting import fit_verdict
from replay.cohorts import Entry, read_cohort
from streamer.graph.catalog import node_class
from streamer.graph.config import load_graph
from streamer.graph.graph import Graph, Step
from streamer.model import Model
from streamer.study.audit.confounds import set_up_tells
from streamer.study.features import scorer_of
from streamer.study.jobs import Progress, silent, tracked
from streamer.study.notices import each_once
from streamer.study.preparation import Prepared, prepare
from streamer.study.sites import matched
from streamer.study.subjects import Subject, check_classes, gather
from streamer.study.workers import job_map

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
    graph, hints = load_graph(config, settings), Hints.of(device, rate, channels, unit, reference)
    return train_model(read_cohort(cohort, label, classes), graph, hints, scheduler)


def train_model(
    entries: Sequence[Entry], graph: Graph, hints: Hints, scheduler: str | None = None, progress: Progress = silent
) -> Model:
    verdict_of(graph)
    check_classes({entry.subject: entry.label for entry in entries})
    with each_once() as warnings, job_map(scheduler) as run:
        subjects = gather(entries, hints, run, progress)
        cohort = prepare(graph, subjects, run, progress)
        trainer = trainer_for(cohort, run, progress)
        progress("Fitting", 0, 1)
        kept = site_matched(cohort, np.arange(len(cohort.subjects)), SEED)
        fit, fitted = fit_nodes(cohort, trainer, kept, SEED)
        if dropped := [subject.name for k, subject in enumerate(cohort.subjects) if k not in kept]:
            log.warning(
                "%d subjects are left out, so that the site does not give the label away: %s.",
                len(dropped),
                some(dropped, 20),
            )
        for notice in fit.notices:
            log.warning("%s", notice)
        _warn_if_never_sure(cohort, fitted)
    wrong = fit.held_out.argmax(axis=1) != cohort.labels[kept]
    history = {
        "subjects": [history_entry(cohort.subjects[k]) for k in kept],
        "trained": date.today().isoformat(),
        "warnings": warnings,
        # A little hopeful, since these folds also chose the settings. `learn` watches for drift from here.
        "inner_folds": {"subjects": len(wrong), "error_rate": float(wrong.mean())},
    }
    return Model(cohort.graph, cohort.classes, fitted, history)


def _warn_if_never_sure(cohort: Prepared, fitted: dict[str, Fitted]) -> None:
    verdict = verdict_of(cohort.graph)
    node: Any = verdict.cls(verdict.settings, cohort.signal, fitted[verdict.name])
    if node.decision.never:
        log.warning("This model will give scores, but never a label. %s", node.decision.never)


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


def verdict_of(graph: Graph) -> Step:
    scorer = scorer_of(graph)
    step = graph.find(node_class("verdict"))
    if step is None or scorer not in graph.upstream(step.name):
        raise BadInput(f"Config '{graph.name}' cannot be trained: add a 'verdict' node after '{scorer.name}'.")
    return step


def trainer_for(cohort: Prepared, run: Map, progress: Progress) -> Trainer:
    scorer: Any = scorer_of(cohort.graph)
    run = tracked(run, progress, "Preparing the method")
    return scorer.cls.trainer()(scorer.settings, cohort.signal, cohort.features, run)


def site_matched(cohort: Prepared, train: Array, seed: int) -> Array:
    return train[matched(cohort.labels[train], [cohort.origins[index].site for index in train], seed)]


def fit_nodes(cohort: Prepared, trainer: Trainer, train: Array, seed: int) -> tuple[Fit, dict[str, Fitted]]:
    """All that a model learns, from the subjects in `train` alone."""
    labels = cohort.labels[train]
    fit = trainer.fit(train, labels, cohort.classes, seed)
    verdict = fit_verdict([cohort.summaries[index] for index in train], labels, cohort.classes, fit.held_out)
    origins = [cohort.origins[index] for index in train]
    verdict.values["set_ups"] = to_builtins(list(dict.fromkeys(one for origin in origins for one in origin.set_ups)))
    verdict.values["confounded"] = set_up_tells([cohort.classes[k] for k in labels], [one.traits for one in origins])
    return fit, {scorer_of(cohort.graph).name: fit.fitted, verdict_of(cohort.graph).name: verdict}
