"""Looks for the flaws of a cohort that make an accuracy figure misleading."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from nodes.hints import Hints
from nodes.scorer import Map
from replay.cohorts import Entry
from streamer.study.audit.confounds import Confound, Traits, confounds
from streamer.study.audit.duplicates import groups, overlaps
from streamer.study.audit.reading import read_surveys
from streamer.study.audit.survey import Survey
from streamer.study.jobs import Progress, silent, tracked

_SAME = 0.6  # share of the shorter recording; one that overlaps less still has something of its own to teach
_IMBALANCE = 2  # the largest class over the smallest
_NAMED = 6
_STATES = {"mains": "full of mains hum", "missing": "missing (NaN)"}
_ADVICE = {
    "age": "Match the classes on it, or a model may learn that instead of the diagnosis.",
    "sex": "Match the classes on it, or a model may learn that instead of the diagnosis.",
    "site": "Training leaves subjects out until it does not. Validate with --folds site.",
    "amplitude": "An illness can do this, but so can another amplifier or gain: check how each class was recorded.",
    "high-frequency roll-off": "An illness can do this, but so can another filter: check how each class was recorded.",
}
_RECORDED_APART = "The classes seem to have been recorded differently, and a model may learn the set-up instead."


@dataclass(frozen=True)
class BadChannel:
    subject: str
    channel: str
    state: str


@dataclass(frozen=True)
class Audit:
    classes: dict[str, int]  # distinct subjects
    duplicates: list[list[str]]  # subjects who share signal
    same: list[list[int]]  # positions of the entries that are one recording, the longest first
    confounds: list[Confound]
    bad_channels: list[BadChannel]
    warnings: list[str]
    traits: list[Traits]  # of each entry

    def summary(self) -> dict[str, Any]:
        """The JSON of `streamer audit`."""
        return {key: value for key, value in asdict(self).items() if key not in ("same", "traits")}


def audit(entries: Sequence[Entry], hints: Hints, run: Map, progress: Progress | None = None) -> Audit:
    digests, surveys = read_surveys(entries, hints, tracked(run, progress or silent, "Auditing"))
    names = [entry.subject for entry in entries]
    copies = list(_equal(zip(digests, (entry.selection for entry in entries), strict=True)))
    found = overlaps([one.trace for one in surveys])
    same = groups([*copies, *((pair.first, pair.second) for pair in found if pair.share >= _SAME)])
    same = [sorted(group, key=lambda index: (-surveys[index].seconds, names[index])) for group in same]

    joined = groups([*copies, *((pair.first, pair.second) for pair in found), *_equal(names)])
    duplicates = sorted(subjects for group in joined if len(subjects := sorted({names[k] for k in group})) > 1)
    repeats = {index for group in same for index in group[1:]}
    people = [[index for index in group if index not in repeats] for group in joined]
    people += [[index] for index in sorted(set(range(len(entries))).difference(*joined))]

    classes = dict(sorted(Counter(entries[own[0]].label for own in people).items()))
    traits = list(map(Traits.of, entries, surveys))
    predictors = confounds([entries[own[0]].label for own in people], [[traits[k] for k in own] for own in people])
    bad = [BadChannel(names[k], *fault) for k, one in enumerate(surveys) for fault in one.bad_channels.items()]
    bad = list(dict.fromkeys(bad))
    warnings = [
        *_on_duplicates(entries, digests, joined, same),
        *_on_balance(classes),
        *_on_confounds(predictors, len(classes)),
        *_on_signals(names, surveys, bad),
    ]
    return Audit(classes, duplicates, same, predictors, bad, warnings, traits)


def _equal(keys: Iterable[Hashable]) -> Iterator[tuple[int, int]]:
    first: dict[Hashable, int] = {}
    for index, key in enumerate(keys):
        if first.setdefault(key, index) != index:
            yield first[key], index


def _some(names: Iterable[str]) -> str:
    *rest, last = names = sorted(set(names))
    if len(names) > _NAMED:
        rest, last = names[: _NAMED - 1], f"{len(names) - _NAMED + 1} more"
    return f"{', '.join(rest)} and {last}" if rest else last


def _on_duplicates(
    entries: Sequence[Entry], digests: list[str], joined: list[list[int]], same: list[list[int]]
) -> Iterator[str]:
    for group in joined:
        names, labels = {entries[k].subject for k in group}, {entries[k].label for k in group}
        if len(names) > 1 and len(labels) > 1:
            yield f"{_some(names)} share a recording, but are labelled {_some(labels)}. Correct that before training."
        elif len(names) > 1:
            yield f"{_some(names)} share a recording, so they count as one subject. Take the duplicate out."
    for group in same:
        if len({entries[k].subject for k in group}) == 1:
            yield f"{entries[group[0]].subject} has one recording {len(group)} times, and it counts once."
    for group in groups(_equal(digests)):
        names = {entries[k].subject for k in group}
        if len(names) > 1 and not any(set(group) <= set(person) for person in joined):
            yield f"{_some(names)} are parts of one file. If they are one person, give them one name."


def _on_balance(classes: dict[str, int]) -> Iterator[str]:
    if classes and max(classes.values()) >= _IMBALANCE * min(classes.values()):
        largest = max(classes, key=classes.__getitem__)
        yield (
            f"The classes are imbalanced ({', '.join(f'{count} {label}' for label, count in classes.items())}): always "
            f"answering {largest} is right for {classes[largest] / sum(classes.values()):.0%}. Read balanced accuracy."
        )


def _on_confounds(predictors: list[Confound], classes: int) -> Iterator[str]:
    for one in predictors:
        if one.warning:
            what = "predicts the label" if classes == 2 else f"tells {one.label} from the other classes"
            advice = _ADVICE.get(one.feature, _RECORDED_APART)
            yield f"Possible confound: {one.feature} alone {what}, with AUC {one.auc:.2f}. {advice}"


def _on_signals(names: list[str], surveys: list[Survey], bad: list[BadChannel]) -> Iterator[str]:
    faults = {name: one.fault for name, one in zip(names, surveys, strict=True) if one.fault}
    if faults:
        yield f"The whole signal looks wrong in {_some(faults)}. In {min(faults)}: {faults[min(faults)]}"
    for state in sorted({one.state for one in bad}):
        channels: dict[str, list[str]] = {}
        for one in bad:
            if one.state == state:
                channels.setdefault(one.subject, []).append(one.channel)
        listed = _some(f"{subject} ({_some(own)})" for subject, own in channels.items())
        yield f"Bad channels, {_STATES.get(state, state)} for a quarter of the time or more: {listed}."
