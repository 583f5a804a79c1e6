"""Adds a diagnosed subject to a model, without the recordings that it was trained on."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Array, Prediction, Signal
from nodes.scorer import Features, Scorer
from nodes.verdict.fitting import fit_verdict, stored_summaries, summarise
from replay.records.reading import subject_of
from replay.selection import Selection
from streamer.model import Model
from streamer.study.features import extract, open_take, scorer_of, why_empty
from streamer.study.holdings import holder, spelled
from streamer.study.jobs import serial
from streamer.study.notices import each_once
from streamer.study.subjects import Subject
from streamer.study.track_record import track_record
from streamer.study.training import SEED, history_entry, verdict_of
from streamer.study.validation.held_out import predictions

log = logging.getLogger(__name__)


def learn(model: Model, source: Path, label: str, name: str | None, hints: Hints, selection: Selection) -> Model:
    """Tests `model` on the subject, notes the result in the history, and then adds the subject."""
    graph, known = model.graph, model.history["subjects"]
    scorer: Any = scorer_of(graph)
    verdict = verdict_of(graph).name
    if scorer.cls.extend.__func__ is Scorer.extend.__func__:  # type: ignore[attr-defined]
        raise _needs_cohort(model)
    label, name = spelled(label, model.classes), (name or "").strip() or subject_of(source)
    with each_once():
        subject = Subject(name, label, (open_take(source, selection, hints, str(source)),))
        signal, features = _features(model, subject)
    summary, summaries = summarise(features, signal), stored_summaries(model.fitted[verdict])
    _refuse_known(model, subject, summary)

    *_, before = predictions(graph, signal, model.fitted, features)
    if before.status not in ("ok", "uncertain"):
        log.warning(
            "The model's status for %s was %s; it learns them all the same. %s", name, before.status, before.reason
        )
    fit = scorer.cls.extend(
        scorer.settings, signal, model.fitted[scorer.name], features, model.classes.index(label), SEED
    )
    if fit is None:
        raise _needs_cohort(model)
    known = [*known, history_entry(subject)]
    labels = np.array([model.classes.index(entry["label"]) for entry in known])
    fitted = {scorer.name: fit.fitted, verdict: fit_verdict([*summaries, summary], labels, model.classes, fit.held_out)}
    kept = {key: value for key, value in model.fitted[verdict].values.items() if key != "site"}
    fitted[verdict] = replace(fitted[verdict], values=kept | fitted[verdict].values)

    tests = [*model.history.get("tests", []), _test(subject, before)]
    record = track_record(tests, model.classes, model.history["inner_folds"])
    for notice in (*fit.notices, *filter(None, [record["drift"]])):
        log.warning("%s", notice)
    history = model.history | {"subjects": known, "tests": tests, "track_record": record}
    if history.pop("calibration", None):
        fitted[verdict].values["site_outdated"] = True  # the calibration may have been all that withheld a wrong label
    if fitted[verdict].values.get("site_outdated"):
        log.warning("Learning changes the scores, so there is no label until you run 'streamer calibrate' again.")
    return Model(graph, model.classes, model.fitted | fitted, history)


def _needs_cohort(model: Model) -> BadInput:
    return BadInput(
        f"A '{model.graph.name}' model cannot take one more subject, since its method needs the whole cohort. "
        "Add the recording to the cohort, and run 'streamer train' again."
    )


def _features(model: Model, subject: Subject) -> tuple[Signal, Features]:
    (found,) = extract(model.graph, subject.takes, serial)
    messages, file = found.messages(), subject.takes[0].name
    if found.fault or not found.signal:
        raise BadInput(f"The model cannot use {file}. {found.fault}")
    if reason := why_empty(messages):
        raise BadInput(f"{file} has no clean window, so there is nothing to learn. {reason}")
    return found.signal, [messages]


def _refuse_known(model: Model, subject: Subject, summary: Array) -> None:
    if entry := holder(model, subject, summary):
        raise BadInput(
            f"The model already holds {subject.takes[0].name}, as subject '{entry['subject']}' with the label "
            f"'{entry['label']}'. To change a label, correct the cohort and train again."
        )
    for entry in model.history["subjects"]:
        if subject.name.casefold() in (name.casefold() for name in (entry["subject"], *entry["aliases"])):
            raise BadInput(
                f"The model already holds a subject '{subject.name}'. If this is someone else, name them with "
                "--subject. To add a recording of the same person, put it in the cohort and train again."
            )


def _test(subject: Subject, said: Prediction) -> dict[str, Any]:
    return {
        "subject": subject.name,
        "label": subject.label,
        "status": said.status,
        "choice": max(said.scores, key=said.scores.__getitem__) if said.scores else None,
        "probabilities": said.probabilities,
    }
