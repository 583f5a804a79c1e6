"""From a cohort to its distinct subjects, each with a label and the recordings that open."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Array
from nodes.scorer import Map
from replay.cohorts import Entry
from streamer.study.audit import Audit, audit
from streamer.study.audit.confounds import Traits
from streamer.study.features import Take, open_take
from streamer.study.jobs import Progress
from streamer.study.notices import listing, unreadable

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Subject:
    name: str
    label: str
    takes: tuple[Take, ...]
    aliases: tuple[str, ...] = ()  # other names under which the cohort holds the same signal
    site: str | None = None
    traits: tuple[Traits, ...] = ()  # of each take


def open_takes(entries: Sequence[Entry], hints: Hints, progress: Progress) -> list[Take]:
    """Raises one `BadInput` that names every recording that does not open."""
    takes, faults = [], []
    for done, entry in enumerate(entries, 1):
        name = str(entry.source) if isinstance(entry.source, str | Path) else f"the recording of {entry.subject}"
        try:
            takes.append(open_take(entry.source, entry.selection, hints, name))
        except BadInput as error:
            faults.append(str(error) if Path(name).name in str(error) else f"{name}: {error}")
        progress("Opening recordings", done, len(entries))
    if faults:
        raise unreadable(faults, len(entries))
    return takes


def gather(entries: Sequence[Entry], hints: Hints, run: Map, progress: Progress) -> list[Subject]:
    """Opens and audits a cohort, and repeats the audit's warnings. A duplicate recording counts once."""
    takes = open_takes(entries, hints, progress)
    found = audit(entries, hints, run, progress)
    subjects = distinct(entries, takes, found)
    for warning in found.warnings:
        log.warning("%s", warning)
    return subjects


def distinct(entries: Sequence[Entry], takes: Sequence[Take], found: Audit) -> list[Subject]:
    """Subjects who share signal become one, so that no fold trains on what it tests."""
    people = {entry.subject: {entry.subject} for entry in entries}
    repeats: set[int] = set()
    groups = [*found.duplicates]
    for indices in found.same:
        groups.append([entries[index].subject for index in indices])
        repeats.update(indices[1:])  # the longest comes first
    for group in groups:
        merged = set().union(*(people[name] for name in group))
        people.update(dict.fromkeys(merged, merged))
    rows: dict[str, list[int]] = {}
    for index, entry in enumerate(entries):
        rows.setdefault(min(people[entry.subject]), []).append(index)
    subjects, conflicts = [], []
    for name, indices in sorted(rows.items()):  # by name, so that the order of a table's rows changes nothing
        if len({entries[index].label for index in indices}) > 1:
            conflicts.append(", ".join(dict.fromkeys(f"{entries[i].subject} as {entries[i].label}" for i in indices)))
        first, own = entries[indices[0]], [index for index in indices if index not in repeats]
        aliases, traits = tuple(sorted(people[name] - {name})), tuple(found.traits[index] for index in own)
        subjects.append(Subject(name, first.label, tuple(takes[index] for index in own), aliases, first.site, traits))
    if conflicts:
        raise BadInput(
            "One subject or recording stands under two labels. Correct the label, or take the recording out:"
            + listing(conflicts)
        )
    return subjects


def check_classes(labels: dict[str, str], least: int = 2, purpose: str = "Training") -> None:
    """`labels` is by subject."""
    counts = Counter(labels.values())
    if len(counts) < 2:
        has = f"only the class '{next(iter(counts))}'" if counts else "no usable subject"
        raise BadInput(f"The cohort has {has}, and a model needs two classes. Check --label and --classes.")
    few = [
        f"{label}: {', '.join(name for name in labels if labels[name] == label)}"
        for label, count in sorted(counts.items())
        if count < least
    ]
    if few:
        raise BadInput(
            f"{purpose} needs at least {least} distinct subjects in each class. "
            f"Add subjects, or leave these classes out with --classes:{listing(few)}"
        )


def encode_labels(subjects: Iterable[Subject], classes: Sequence[str]) -> Array:
    return np.array([classes.index(subject.label) for subject in subjects], int)
