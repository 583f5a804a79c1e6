"""A separate test cohort, which must share no recording with the training cohort."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.scorer import Map
from nodes.text import some
from replay.cohorts import Entry, read_cohort
from streamer.study.audit import audit
from streamer.study.jobs import Progress
from streamer.study.notices import listing
from streamer.study.subjects import Subject, distinct, open_takes

log = logging.getLogger(__name__)


def read_test(source: Path, label: str | None, classes: Collection[str], subset: bool) -> list[Entry]:
    """It may hold one class alone, such as another lab's controls. With `subset`, other classes are left out."""
    spelled = {name.casefold(): name for name in classes}
    try:
        entries = read_cohort(source, label)
    except BadInput as error:
        # Another lab's cohort may hold its labels in its own way. They must still be the training cohort's.
        try:
            entries = read_cohort(source)
        except BadInput:
            raise error from None
    unknown = sorted({entry.label for entry in entries if entry.label.casefold() not in spelled})
    kept = [replace(e, label=spelled[e.label.casefold()]) for e in entries if e.label not in unknown]
    if not kept or (unknown and not subset):
        raise BadInput(
            f"The test cohort has the labels {', '.join(unknown)}, "
            f"and the training cohort {', '.join(sorted(classes))}. "
            "Spell the labels alike, or choose among them with --classes."
        )
    return kept


def gather_test(
    training: Sequence[Entry], test: Sequence[Entry], hints: Hints, run: Map, progress: Progress
) -> list[Subject]:
    """Its distinct subjects."""
    takes = open_takes(test, hints, progress)
    _refuse_shared(training, test, hints, run, progress)
    found = audit(test, hints, run, progress)
    for warning in found.warnings:
        log.warning("In the test cohort: %s", warning)
    if both := sorted({entry.subject for entry in training} & {entry.subject for entry in test}):
        log.warning(
            "%d subjects have the same name in both cohorts (%s). If they are the same people, the figures flatter.",
            len(both),
            some(both, 5),
        )
    return distinct(test, takes, found)


def _refuse_shared(
    training: Sequence[Entry], test: Sequence[Entry], hints: Hints, run: Map, progress: Progress
) -> None:
    # Two labs both have a sub-01, so names tell nothing here: the signals do.
    sides = {" (training)": training, " (test)": test}
    both = [replace(entry, subject=entry.subject + side) for side, entries in sides.items() for entry in entries]
    found = audit(both, hints, run, progress)
    groups = [*found.duplicates, *([both[index].subject for index in indices] for indices in found.same)]
    shared = {" and ".join(sorted(set(names))) for names in groups if len({n.endswith("(test)") for n in names}) > 1}
    if shared:
        raise BadInput(
            "The test cohort shares recordings with the training cohort. Take them out of one of the two:"
            + listing(sorted(shared))
        )
