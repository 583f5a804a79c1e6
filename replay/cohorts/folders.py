"""A cohort as a folder of class folders, with a file or a folder for each subject."""

import logging
import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from nodes.errors import BadInput
from replay.cohorts.entry import Entry
from replay.cohorts.roll import Roll, folded, some
from replay.paths import beside
from replay.readers.contents import Unreadable
from replay.readers.formats import ending, main_file, reader_name
from replay.readers.layout import sniff
from replay.records.reading import SUFFIX

log = logging.getLogger(__name__)

_CLUTTER = ("thumbs.db", "desktop.ini", "__macosx", "system volume information")
_GENERIC = ("text", "matlab", "arrays")  # these endings serve for notes and results as well


def table_in(folder: Path) -> Path | None:
    return beside(folder / "cohort", "cohort.csv", "cohort.tsv", "cohort.xlsx")


def read_folders(root: Path, roll: Roll) -> None:
    found: list[tuple[str, str, Path]] = []
    skipped: list[Path] = []
    nested = []
    for folder in filter(Path.is_dir, _visible(root)):
        found += [(folder.name, _stem(file), file) for file in recordings(folder, skipped)]
        for inner in filter(Path.is_dir, _visible(folder)):
            files = [file for place in _below(inner) for file in recordings(place, skipped)]
            found += [(folder.name, inner.name, file) for file in files]
            nested += [inner.relative_to(root)] if len(files) > 1 else []
    if not found:
        raise BadInput(
            f"{root} has no class folders with recordings in them, and no cohort.csv. "
            "Put each class's files in a folder of its own, or give a table with path, subject and label columns."
        )
    if skipped:
        log.warning("Left out, as not recordings: %s.", some(file.relative_to(root) for file in skipped))
    if nested:
        log.warning("A folder within a class folder is one subject: %s. If that is wrong, use a table.", some(nested))
    classes_of = Counter(subject for _, subject in {(label, folded(subject)) for label, subject, _ in found})
    if shared := sorted({subject for _, subject, _ in found if classes_of[folded(subject)] > 1}):
        log.warning(
            "One name in several class folders is taken as several people: %s. If it is one person, use a table.",
            some(shared),
        )
    for label, subject, file in found:
        name = f"{label}/{subject}" if classes_of[folded(subject)] > 1 else subject
        roll.add(str(file.relative_to(root)), Entry(file, name, label), lacks(file))


def lacks(file: Path) -> list[str]:
    return (
        [] if os.path.exists(file) else ["it is a link to a file that is not there. Fetch it, as with 'datalad get'."]
    )


def recordings(folder: Path, skipped: list[Path]) -> list[Path]:
    """Those directly in `folder`. Their sidecars are passed over, and anything else is added to `skipped`."""
    files = [file for file in _visible(folder) if not file.is_dir() and main_file(file) == file]
    native = {file for file in files if ending(file) == SUFFIX or reader_name(file) not in (None, *_GENERIC)}
    stems = {_stem(file) for file in native}
    kept = []
    for file in files:
        if file in native or (reader_name(file) and _stem(file) not in stems and _holds_samples(file)):
            kept.append(file)
        elif _stem(file) not in stems:
            skipped.append(file)
    return kept


def _holds_samples(file: Path) -> bool:
    try:
        return reader_name(file) != "text" or len((layout := sniff(file)).rows) > 100 or len(layout.names) > 256
    except (Unreadable, OSError):
        return os.path.exists(file) and file.stat().st_size > 1 << 16  # a damaged recording must be reported


def _visible(folder: Path) -> list[Path]:
    try:
        entries = sorted(folder.iterdir(), key=lambda entry: entry.name)
    except OSError as error:
        raise BadInput(f"Cannot list {folder}: {error.strerror}. Check its permissions.") from error
    return [e for e in entries if not e.name.startswith((".", "~$", "$")) and e.name.casefold() not in _CLUTTER]


def _below(folder: Path) -> Iterator[Path]:
    yield folder
    for inner in _visible(folder):
        if inner.is_dir() and not inner.is_symlink():
            yield from _below(inner)


def _stem(file: Path) -> str:
    return file.name[: len(file.name) - len(ending(file))]
