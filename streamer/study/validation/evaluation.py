"""Nested validation by subject of one or more configs, all on the same folds."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.scorer import Map
from replay.cohorts import Entry
from streamer.graph.graph import Graph
from streamer.study.features import scorer_of
from streamer.study.jobs import NoWorkers, Progress, silent, tracked
from streamer.study.notices import each_once
from streamer.study.preparation import pin_to, prepare
from streamer.study.subjects import Subject, check_classes, encode_labels, gather
from streamer.study.training import trainer_for, verdict_of
from streamer.study.validation.ablations import ablations
from streamer.study.validation.baselines import score_baselines
from streamer.study.validation.external import gather_test
from streamer.study.validation.folds import Design
from streamer.study.validation.held_out import Bench, score_splits
from streamer.study.validation.permutation import Permutations, permutation_test
from streamer.study.validation.trial import Trial
from streamer.study.workers import job_map

log = logging.getLogger(__name__)
NOISE_DB = (10, 5, 0)  # the multi-instance paper's signal-to-noise ratios


@dataclass(frozen=True)
class Extras:
    """The costly parts, each off unless asked for."""

    compare: bool = False
    permutations: int = 0
    noise: bool = False


@dataclass
class Result:
    config: str
    description: str
    trial: Trial | None = None
    skipped: str | None = None  # why there is no trial
    sites: dict[str, Trial] = field(default_factory=dict)  # with folds by site: each site's own
    permutations: Permutations | None = None
    noise: dict[int, Trial] = field(default_factory=dict)  # by signal-to-noise ratio in dB
    comparisons: dict[str, Trial] = field(default_factory=dict)


@dataclass(frozen=True)
class Evaluation:
    design: Design
    subjects: list[Subject]  # a test cohort's come last
    classes: tuple[str, ...]
    results: list[Result]
    warnings: list[str]


def evaluate(
    entries: Sequence[Entry],
    graphs: Sequence[Graph],
    hints: Hints,
    design: Design,
    extras: Extras = Extras(),
    test: Sequence[Entry] | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Evaluation:
    """A config that does not suit the cohort is reported as skipped, unless none does."""
    for graph in graphs:
        verdict_of(graph)
    check_classes({entry.subject: entry.label for entry in entries})
    with each_once() as warnings, job_map(scheduler) as run:
        subjects = gather(entries, hints, run, progress)
        if test is not None:
            design = replace(design, training=len(subjects))
            subjects += gather_test(entries, test, hints, run, progress)
        design = replace(design, sites=tuple(subject.site or "" for subject in subjects))
        design.check(subjects)
        study = _Study(subjects, design, run, progress)
        results = [study.result(graph, extras) for graph in graphs]
        if not any(result.trial for result in results):
            raise BadInput("\n".join(str(result.skipped) for result in results))
        for result in results:
            if result.skipped:
                log.warning("Skipped: %s", result.skipped)
        if extras.compare:
            baselines = study.baselines()
            for result in results:
                result.comparisons |= baselines if result.trial else {}
    return Evaluation(design, subjects, study.classes, results, warnings)


class _Study:
    def __init__(self, subjects: list[Subject], design: Design, run: Map, progress: Progress) -> None:
        self.subjects, self.design, self.run, self.progress = subjects, design, run, progress
        self.training = subjects[: design.training]
        self.classes = tuple(sorted({subject.label for subject in self.training}))
        self.labels = encode_labels(subjects, self.classes)
        self.splits = design.splits(self.labels)

    def result(self, graph: Graph, extras: Extras) -> Result:
        result = Result(graph.name, graph.description)
        try:
            bench = self._bench(graph, graph.name)
            result.trial = self._trial(bench, graph.name, live=True)
        except NoWorkers:
            raise
        except BadInput as error:
            result.skipped = str(error)
            return result
        for site in sorted(set(self.design.sites)) if self.design.by_site else ():
            own = [outcome for outcome in result.trial.outcomes if self.design.sites[outcome.subject] == site]
            result.sites[site] = replace(result.trial, outcomes=own)
        if extras.permutations:
            run = tracked(self.run, self.progress, f"{graph.name}: shuffling labels")
            result.permutations = permutation_test(bench, self.design, result.trial, extras.permutations, run)
        for snr in NOISE_DB if extras.noise else ():
            if trial := self._variant(graph, f"noise at {snr} dB", snr):
                result.noise[snr] = trial
        for name, variant in ablations(graph, bench.cohort.signal).items() if extras.compare else ():
            if trial := result.trial if variant == graph else self._variant(variant, name, like=bench):
                result.comparisons[name] = trial
        return result

    def baselines(self) -> dict[str, Trial]:
        try:
            found = score_baselines(
                self.subjects, self.training, self.classes, self.splits, self.run, self._named("baselines")
            )
        except NoWorkers:
            raise
        except BadInput as error:
            log.warning("The baselines are left out. %s", error)
            return {}
        return {name: Trial(outcomes, self.labels, self.classes) for name, outcomes in found.items()}

    def _variant(self, graph: Graph, name: str, snr: float | None = None, like: Bench | None = None) -> Trial | None:
        name = f"{graph.name}, {name}"
        try:
            bench = (like and self._reused(like, graph)) or self._bench(graph, name, snr)
            return self._trial(bench, name, live=False)
        except NoWorkers:
            raise
        except BadInput as error:
            log.warning("%s is left out. %s", name, error)
            return None

    def _reused(self, bench: Bench, graph: Graph) -> Bench | None:
        """`bench` for a graph that differs in its scorer alone, if the trainer can keep what it has computed."""
        graph, scorer = pin_to(graph, self.training), scorer_of(graph)
        same = list(graph.upstream(scorer.name)) == list(bench.cohort.graph.upstream(scorer.name))
        variant = getattr(bench.trainer, "variant", None)
        trainer = variant(scorer.settings) if same and variant else None
        return trainer and replace(bench, cohort=replace(bench.cohort, graph=graph), trainer=trainer)

    def _named(self, name: str) -> Progress:
        return lambda task, done, total: self.progress(f"{name}: {task.lower()}", done, total)

    def _bench(self, graph: Graph, name: str, snr: float | None = None) -> Bench:
        cohort = prepare(graph, self.subjects, self.run, self._named(name), self.design.training, snr, self.design.seed)
        place = {id(subject): k for k, subject in enumerate(cohort.subjects)}
        places = np.array([place.get(id(subject), -1) for subject in self.subjects])
        trainer = trainer_for(cohort, self.run, self._named(name))
        return Bench(replace(cohort, subjects=[]), trainer, places, self.labels)  # a subject may hold a whole Raw

    def _trial(self, bench: Bench, name: str, live: bool) -> Trial:
        run = tracked(self.run, self.progress, f"{name}: folds")
        outcomes, notices = score_splits(bench, self.splits, run, live)
        if live and notices:
            others = f" The folds gave {len(notices)} such notices." if len(notices) > 1 else ""
            log.warning("%s: %s%s", name, notices[0], others)
        return Trial(outcomes, self.labels, self.classes)
