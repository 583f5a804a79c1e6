"""Carries a model to another site, on a few local people and without the recordings that it was trained on."""

import logging
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
from msgspec import structs, to_builtins

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Array, Evidence, Message, Prediction, Signal
from nodes.node import Fitted
from nodes.scorer import Features, inner_folds
from nodes.signal.mixing import set_up_of
from nodes.text import some
from nodes.verdict.deciding import Decision
from nodes.verdict.fitting import summarise
from nodes.verdict.site import at_home, fit_site
from replay.cohorts import Entry, read_cohort
from streamer.graph.chain import Chain
from streamer.graph.graph import Graph
from streamer.model import Model, load
from streamer.study.features import scorer_of
from streamer.study.holdings import holder, spelled
from streamer.study.jobs import Progress, silent
from streamer.study.notices import each_once
from streamer.study.preparation import read_features
from streamer.study.subjects import Subject, gather
from streamer.study.training import verdict_of
from streamer.study.validation.held_out import one_session
from streamer.study.workers import job_map

log = logging.getLogger(__name__)
FEWEST = 6  # people


def calibrate(
    model: Model | str | os.PathLike[str],
    cohort: Any,
    *,
    label: str | None = None,
    classes: Sequence[str] | None = None,
    device: str | None = None,
    rate: float | None = None,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
    reference: str | None = None,
) -> Model:
    """The model moved to the site of `cohort`, as `streamer calibrate` does. The arguments are those of `train`."""
    hints = Hints.of(device, rate, channels, unit, reference)
    return calibrate_model(
        model if isinstance(model, Model) else load(model), read_cohort(cohort, label, classes), hints
    )


@dataclass(frozen=True)
class _Person:
    subject: Subject
    signal: Signal  # the scorer's input, and the verdict's
    features: Features
    messages: list[Message]  # all that reaches the verdict
    summary: Array

    @property
    def evidence(self) -> Evidence:
        return next(message for message in reversed(self.messages) if isinstance(message, Evidence))


def calibrate_model(model: Model, entries: Sequence[Entry], hints: Hints, progress: Progress = silent) -> Model:
    entries = [replace(entry, label=spelled(entry.label, model.classes)) for entry in entries]
    if len(sites := sorted({entry.site for entry in entries if entry.site})) > 1:
        raise BadInput(f"The cohort is from several sites ({some(sites)}). Calibrate a copy for each.")
    _need(len({entry.subject for entry in entries}), "in the cohort")
    with each_once(), job_map() as run:
        subjects = gather(entries, hints, run, progress)
        signal, features = read_features(model.graph, subjects, run, progress)
    model = replace(model, fitted={name: at_home(part) for name, part in model.fitted.items()})
    people = [_score(model, signal, *one) for one in zip(subjects, features, strict=True) if one[1]]
    for person in people:
        if entry := holder(model, person.subject, person.summary):
            raise BadInput(
                f"The model was trained on {person.subject.takes[0].name}, as subject '{entry['subject']}'. "
                "Calibration needs people whom it never saw: take that recording out."
            )
    verdict = verdict_of(model.graph)
    home = model.fitted[verdict.name]
    people = [person for person in people if _is_sound(model.graph, home, person)]
    _need(len(people), "distinct and usable")

    before, labels = [_final(model.graph, home, person) for person in people], _labels(model, people)
    folds = inner_folds(labels, 0, folds=12)
    for inside, outside in folds:  # the verdict must see the scores of people whom the scorer was not moved to
        moved = _localised(model, [people[k] for k in inside])
        for k in outside:
            people[k] = _score(moved, signal, people[k].subject, people[k].features)
    after: list[Prediction] = []
    for inside, outside in folds:
        without = _fit(model, [people[k] for k in inside])
        after += [_final(model.graph, without, people[k]) for k in outside]
    fitted = _fit(model, people)
    site, right = fitted.values["site"], fitted.arrays["site_held_out"].argmax(axis=1) == labels
    calibration = {
        "date": date.today().isoformat(),
        "classes": dict(sorted(Counter(person.subject.label for person in people).items())),
        "shift": dict(zip(model.classes, fitted.arrays["site_shift"].tolist(), strict=True)),
        "before": _outcomes(before),
        "after": _outcomes(after),
        "accuracy": float(right.mean()) if site["tested"] else None,
        "unconfirmed": site["unseen"],
        "no_labels": Decision(fitted, verdict.settings.error_rate, verdict.settings.least_accuracy).never,
    }
    return Model(
        model.graph,
        model.classes,
        _localised(model, people).fitted | {verdict.name: fitted},
        model.history | {"calibration": calibration},
    )


def _need(count: int, which: str) -> None:
    if count < FEWEST:
        raise BadInput(
            f"Calibration needs at least {FEWEST} people, and a dozen is better, but only {count} are {which}. "
            "Record more volunteers."
        )


def _score(model: Model, signal: Signal, subject: Subject, features: Features) -> _Person:
    signal = structs.replace(signal, source=set_up_of(subject.takes[0].signal))
    until, after = verdict_of(model.graph).inputs[0].node, scorer_of(model.graph).inputs[0].node
    chain = Chain(model.graph, signal, until, after, model.fitted)
    return _Person(subject, signal, features, list(chain.run(one_session(features))), summarise(features, signal))


def _is_sound(graph: Graph, home: Fitted, person: _Person) -> bool:
    """Noise, hum or a wrong order of channels must not become this site's normal."""
    name = verdict_of(graph).name
    lenient = graph.with_settings({f"{name}.travels": True, f"{name}.warm_up": 0})
    messages = [structs.replace(one, unlike=None) if isinstance(one, Evidence) else one for one in person.messages]
    final = _final(lenient, home, replace(person, messages=messages))
    if not (sound := final.status in ("ok", "uncertain")):
        log.warning("%s is left out. %s", person.subject.name, final.reason)
    return sound


def _labels(model: Model, people: Sequence[_Person]) -> Array:
    return np.array([model.classes.index(person.subject.label) for person in people])


def _localised(model: Model, people: Sequence[_Person]) -> Model:
    scorer: Any = scorer_of(model.graph)
    fitted, features = model.fitted[scorer.name], [person.features for person in people]
    arrays = scorer.cls.localise(scorer.settings, people[0].signal, fitted, features, _labels(model, people))
    return replace(model, fitted=model.fitted | {scorer.name: replace(fitted, arrays=fitted.arrays | arrays)})


def _fit(model: Model, people: Sequence[_Person]) -> Fitted:
    home, labels = model.fitted[verdict_of(model.graph).name], _labels(model, people)
    known = np.array([model.classes.index(entry["label"]) for entry in model.history["subjects"]], np.int64)
    home = replace(home, arrays=home.arrays | {"labels": known})  # format 1 has them in the history alone
    scores, excesses = (np.array([getattr(one.evidence, key) for one in people]) for key in ("scores", "excess"))
    set_ups = to_builtins(list(dict.fromkeys(set_up_of(take.signal) for one in people for take in one.subject.takes)))
    return fit_site(home, scores, labels, [person.summary for person in people], excesses, set_ups)


def _final(graph: Graph, fitted: Fitted, person: _Person) -> Prediction:
    verdict = verdict_of(graph)
    chain = Chain(graph, person.signal, verdict.name, verdict.inputs[0].node, {verdict.name: fitted})
    return [message for message in chain.run(person.messages) if isinstance(message, Prediction)][-1]


def _outcomes(finals: Sequence[Prediction]) -> dict[str, dict[str, int]]:
    return {
        "labels": dict(Counter(final.label for final in finals if final.label).most_common()),
        "withheld": dict(Counter(str(final.status) for final in finals if not final.label).most_common()),
    }
