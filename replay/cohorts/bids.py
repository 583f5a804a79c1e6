"""A cohort as a BIDS folder: participants.tsv, and each subject's sessions and runs of one task."""

import logging
import re
from pathlib import Path

from nodes.errors import BadInput, suggest
from nodes.text import some
from replay.cohorts.columns import DIAGNOSES, SUBJECTS, column, extras, is_aside, label_column, site_column, value
from replay.cohorts.entry import Entry
from replay.cohorts.folders import link_faults
from replay.cohorts.roll import Roll, folded
from replay.paths import beside, ending
from replay.readers.bids.naming import entities
from replay.readers.companions import main_file
from replay.readers.formats import MATLAB, TEXT, reader_name
from replay.tables import read_table

log = logging.getLogger(__name__)

_RESTING = re.compile(r"(rest(ing)?(state)?)?(eyes?closed|ec)?")


def read_bids(root: Path, label: str | None, task: str | None, roll: Roll) -> None:
    if (path := beside(root / "participants", "participants.tsv")) is None:
        raise BadInput(f"{root} looks like BIDS but has no participants.tsv. Add one, with each subject's diagnosis.")
    table = read_table(path, (*SUBJECTS, *DIAGNOSES, "label"))
    if (participant := column(path, table, "participant_id", *SUBJECTS)) is None:
        raise BadInput(f"{path} has no 'participant_id' column. Add it, as BIDS requires.")
    diagnosis = label_column(path, table, label)
    site = site_column(path, table, diagnosis)
    folders = {_bare(folder.name): folder for folder in sorted(root.glob("sub-*/"))}
    files = {name: _recordings(folder) for name, folder in folders.items()}
    task = _task(root, task, {entities(file).get("task", "") for own in files.values() for file in own})
    unlabelled, unrecorded, listed = [], [], set()
    for number, row in table.rows.items():
        if is_aside(table, number, (participant, diagnosis)):
            continue
        name, place = _bare(row[participant]), f"{path.name}, row {number}"
        own = [file for file in files.get(name, ()) if entities(file).get("task", "") == task]
        listed.add(name)
        if not name or len(row) > len(table.columns):
            roll.fault(place, "it has no participant_id, or more cells than there are columns.")
        elif not (group := value(row, diagnosis)):
            unlabelled.append(row[participant])
        elif not own and roll.wants(group):
            unrecorded.append(row[participant])
        else:
            others = extras(table, row, (participant, diagnosis, site))
            for file in own:
                entry = Entry(file, folders[name].name, group, extras=others, site=value(row, site) or None)
                roll.add(f"{place} ({file.name})", entry, link_faults(file))
    unlisted = [folder.name for name, folder in folders.items() if name not in listed]
    for names, why in ((unlabelled, "no label"), (unrecorded, "no recording"), (unlisted, f"no row in {path.name}")):
        if names:
            log.warning("Left out, with %s: %s.", why, some(names))


def _bare(participant: str) -> str:
    return folded(participant).removeprefix("sub-")


def _recordings(subject: Path) -> list[Path]:
    files = sorted([*subject.glob("eeg/sub-*_eeg.*"), *subject.glob("ses-*/eeg/sub-*_eeg.*")])
    return [
        file
        for file in files
        if reader_name(file) not in (None, TEXT, MATLAB)
        and main_file(file) == file
        and file.name.lower().endswith("_eeg" + ending(file))
        and entities(file).get("split", "01") == "01"
    ]


def _task(root: Path, asked: str | None, tasks: set[str]) -> str:
    """Tasks are never pooled: a class that did more of one would be told apart by the task."""
    if not tasks:
        raise BadInput(f"{root} has no EEG recordings at sub-*/eeg/*_eeg.* or sub-*/ses-*/eeg/*_eeg.*. Add them.")
    if asked is not None:
        if chosen := [task for task in tasks if folded(task) == folded(asked).removeprefix("task-")]:
            return chosen[0]
        raise BadInput(f"{root} has no task {asked!r}. {suggest(asked, sorted(tasks))}")
    if len(tasks) == 1:
        return next(iter(tasks))
    resting = [task for task in tasks if task and _RESTING.fullmatch(task.casefold())]
    if len(resting) != 1:
        raise BadInput(f"{root} has several tasks: {some(sorted(tasks), 30)}. Name one, as in '{root}#{max(tasks)}'.")
    log.warning("Of the tasks %s, only %s is read. To choose, write '%s#TASK'.", some(sorted(tasks)), resting[0], root)
    return resting[0]
