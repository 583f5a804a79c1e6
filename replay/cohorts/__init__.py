"""Reads a cohort: a table, a folder of class folders, or a BIDS folder."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from nodes.errors import BadInput
from replay.cohorts.bids import read_bids
from replay.cohorts.entry import Entry
from replay.cohorts.folders import read_folders, table_in
from replay.cohorts.roll import Roll
from replay.cohorts.table import read_rows
from replay.paths import split_choice
from replay.readers.companions import is_folder_recording

__all__ = ["Entry", "read_cohort"]


def read_cohort(source: Any, label: str | None = None, classes: Sequence[str] | None = None) -> list[Entry]:
    """`source` is a path, or a list of (file or Raw, subject, label). `label` names the column that holds the class."""
    if not isinstance(source, str | os.PathLike):
        return _listed(source, Roll("The cohort", classes)).entries()
    path, task = split_choice(Path(source))
    roll = Roll(str(path), classes)
    if path.name == "participants.tsv" and any(path.parent.glob("sub-*/")):
        path = path.parent
    if not os.path.exists(path):
        raise BadInput(f"There is no cohort at {path}. Give a table, a folder of class folders or a BIDS folder.")
    if is_folder_recording(path):
        raise BadInput(f"{path} is one recording. Give a table, a folder of class folders or a BIDS folder.")
    if any(path.glob("sub-*/")) and ((path / "participants.tsv").exists() or not table_in(path)):
        read_bids(path, label, task, roll)
    elif task is not None:
        raise BadInput(f"Only a BIDS folder has tasks to choose from. Leave out '#{task}'.")
    elif table := table_in(path) if path.is_dir() else path:
        read_rows(table, label, roll)
    elif label is not None:
        raise BadInput(f"{path} has no table, so its classes are its folders' names. Leave out --label.")
    else:
        read_folders(path, roll)
    return roll.entries()


def _listed(items: Any, roll: Roll) -> Roll:
    if not isinstance(items, Iterable):
        raise BadInput(f"A cohort is a path or a list of (recording, subject, label), not a {type(items).__name__}.")
    for number, item in enumerate(items, 1):
        if not isinstance(item, tuple | list) or len(item) != 3 or any(part is None for part in item):
            roll.fault(f"item {number}", "it is not (recording, subject, label).")
            continue
        source, subject, label = item
        faults = []
        if isinstance(source, str | os.PathLike) and not os.path.exists(split_choice(source := Path(source))[0]):
            faults.append(f"there is no file {source}.")
        roll.add(f"item {number}", Entry(source, str(subject).strip(), str(label).strip()), faults)
    return roll
