"""Fits each fold, and scores the subjects that it left out with the live scorer and verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from msgspec import structs

from nodes.errors import BadInput
from nodes.messages import Array, End, Gap, Message, Prediction, Signal
from nodes.node import Fitted
from nodes.scorer import Features, Map, Trainer
from streamer.graph.chain import Chain
from streamer.graph.graph import Graph
from streamer.study.features import scorer_of
from streamer.study.preparation import Prepared
from streamer.study.training import fit_nodes, site_matched, verdict_of
from streamer.study.validation.folds import Split

_AT_ONCE = 50  # test subjects a job, so that a large test cohort is spread too


@dataclass(frozen=True)
class Outcome:
    """What one fold's model said of one subject whom it never saw."""

    subject: int
    repeat: int
    fold: int
    guess: int  # the commonest class in training, which is the forced choice while there are no scores
    scores: Array | None = None
    final: Prediction | None = None  # from the live nodes alone
    trace: Array = field(default_factory=lambda: np.empty((0, 3)))  # a row a prediction: t, forced choice, labelled

    @property
    def choice(self) -> int:
        return self.guess if self.scores is None else int(self.scores.argmax())

    @property
    def status(self) -> str:
        return self.final.status if self.final else "bad_signal"

    @property
    def reason(self) -> str | None:
        return self.final.reason if self.final else "No window was clean."


@dataclass(frozen=True)
class Bench:
    """All that a fold needs. It travels to each worker once."""

    cohort: Prepared
    trainer: Trainer
    places: Array  # of each subject in `cohort`; -1 for one with no clean window
    labels: Array  # of each subject

    def relabelled(self, labels: Array) -> "Bench":
        return replace(self, cohort=replace(self.cohort, labels=labels[self.places >= 0]), labels=labels)


def score_splits(bench: Bench, splits: Sequence[Split], run: Map, live: bool) -> tuple[list[Outcome], list[str]]:
    """The outcomes by repeat and then subject, and the trainer's notices. Unless `live`, a shortcut may serve."""
    jobs = [
        replace(split, test=split.test[first : first + _AT_ONCE])
        for split in splits
        for first in range(0, len(split.test), _AT_ONCE)
    ]
    if live and splits[-1].repeat and (rehearsed := getattr(bench.trainer, "rehearsed", None)):
        bench = replace(bench, trainer=rehearsed(bench.cohort.features, run))
    outcomes, notices = [], []
    for own, heard in run(partial(score_split, bench, live), jobs):
        outcomes += own
        notices += heard
    return sorted(outcomes, key=lambda outcome: (outcome.repeat, outcome.subject)), notices


def score_split(bench: Bench, live: bool, split: Split) -> tuple[list[Outcome], tuple[str, ...]]:
    cohort, places = bench.cohort, bench.places
    train = places[split.train][places[split.train] >= 0]
    counts = np.bincount(cohort.labels[train], minlength=len(cohort.classes))
    if counts.min() < 2:
        raise BadInput(
            f"Too few subjects of class '{cohort.classes[counts.argmin()]}' have a clean window to fill the folds. "
            "Add subjects, or leave the class out with --classes."
        )
    train = site_matched(cohort, train, split.seed)
    counts = np.bincount(cohort.labels[train], minlength=len(cohort.classes))
    blank = {index: Outcome(index, split.repeat, split.fold, int(counts.argmax())) for index in split.test.tolist()}
    test = [index for index in blank if places[index] >= 0]
    if not live and test:
        scores = bench.trainer.shortcut(train, cohort.labels[train], cohort.classes, split.seed, places[test])
        if scores is not None:
            for index, row in zip(test, scores, strict=True):
                blank[index] = replace(blank[index], scores=row if np.isfinite(row).all() else None)
            return list(blank.values()), ()
    fit, fitted = fit_nodes(cohort, bench.trainer, train, split.seed)
    for index in test:
        blank[index] = _score_live(cohort, fitted, places[index], blank[index])
    return list(blank.values()), fit.notices


def _score_live(cohort: Prepared, fitted: dict[str, Fitted], place: int, blank: Outcome) -> Outcome:
    trace, scores, final = [], None, None
    signal = structs.replace(cohort.signal, source=cohort.origins[place].set_ups[0])
    for final in predictions(cohort.graph, signal, fitted, cohort.features[place]):
        scores = np.array([final.scores[name] for name in cohort.classes]) if final.scores else None
        trace.append((final.t, blank.guess if scores is None else scores.argmax(), final.status == "ok"))
    return replace(blank, scores=scores, final=final, trace=np.array(trace, float).reshape(-1, 3))


def predictions(graph: Graph, signal: Signal, fitted: dict[str, Fitted], features: Features) -> Iterator[Prediction]:
    """What a live session would publish, from the scorer on. `signal` is the scorer's input."""
    chain = Chain(graph, signal, verdict_of(graph).name, scorer_of(graph).inputs[0].node, fitted)
    return (message for message in chain.run(one_session(features)) if isinstance(message, Prediction))


def one_session(features: Features) -> Iterator[Message]:
    """A subject's recordings one after another, with a gap between them, so that the subject gets one answer."""
    origin = 0.0
    for number, recording in enumerate(features):
        if number:
            yield Gap(origin, origin, "next recording")
        for message in recording:
            if isinstance(message, End):
                origin += message.t
            elif not (isinstance(message, Gap) and message.reset and number):
                yield _later(message, origin) if origin else message
    yield End(origin)


def _later(message: Message, seconds: float) -> Message:
    times = {name: getattr(message, name, None) for name in ("t", "start", "end")}
    return structs.replace(message, **{name: t + seconds for name, t in times.items() if isinstance(t, float)})
