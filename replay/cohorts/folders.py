"""A cohort as a folder of class folders, with a file or a folder for each subject."""

import logging
import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from nodes.errors import BadInput
from nodes.text import some
from replay.cohorts.entry import Entry
from replay.cohorts.roll import Roll, folded
from replay.paths import beside, ending
from replay.readers import files_of
from replay.readers.companions import is_folder_recording, main_file
from replay.readers.contents import Unreadable
from replay.readers.formats import MATLAB, NUMPY, TEXT, reader_name
from replay.readers.text.layout import sniff
from replay.records.reading import SUFFIX, read_header

log = logging.getLogger(__name__)

_CLUTTER = ("thumbs.db", "desktop.ini", "__macosx", "system volume information")
_GENERIC = (TEXT, MATLAB, NUMPY)  # these endings serve for notes and results as well


def table_in(folder: Path) -> Path | None:
    return beside(folder / "cohort", "cohort.csv", "cohort.tsv", "cohort.xlsx")


def read_folders(root: Path, roll: Roll) -> None:
    found: list[tuple[str, str, Path]] = []
    skipped: list[Path] = []
    nested = []
    for folder in _folders(root):
        found += [(folder.name, _stem(file), file) for file in _recordings(folder, skipped)]
        for inner in _folders(folder):
            files = [file for place in _below(inner) for file in _recordings(place, skipped)]
            found += [(folder.name, inner.name, file) for file in files]
            nested += [inner.relative_to(root)] if len(files) > 1 else []
    if not found:
        raise BadInput(
            f"{root} has no class folders with recordings in them, and no cohort.csv. "
            "Put each class's files in a folder of its own, or give a table with path, subject and label columns."
            + _why_skipped(skipped)
        )
    if skipped:
        log.warning("Left out, as not recordings: %s.", some(file.relative_to(root) for file in skipped))
    if loose := _recordings(root, []):
        log.warning("Left out, as in no class folder: %s.", some(file.name for file in loose))
    if nested:
        log.warning("A folder within a class folder is one subject: %s. If that is wrong, use a table.", some(nested))
    classes_of = Counter(subject for _, subject in {(label, folded(subject)) for label, subject, _ in found})
    if shared := sorted({subject for _, subject, _ in found if classes_of[folded(subject)] > 1}):
        log.warning(
            "One name in several class folders is taken as several people: %s. If it is one person, use a table.",
            some(shared),
        )
    if split := _split_subjects(found):
        log.warning(
            "The records of %s are taken as several people's, so validation may test on whom it trained on. "
            "Give each subject one folder, or use the table of 'streamer records --csv'.",
            some(split),
        )
    for label, subject, file in found:
        name = f"{label}/{subject}" if classes_of[folded(subject)] > 1 else subject
        roll.add(str(file.relative_to(root)), Entry(file, name, label), link_faults(file))


def _split_subjects(found: list[tuple[str, str, Path]]) -> list[str]:
    """A session record knows whose it is, and its file's name differs from one session to the next."""
    taken_as = defaultdict(set)
    for label, subject, file in found:
        if ending(file) == SUFFIX:
            with suppress(BadInput, OSError):  # reading it will say what is wrong
                taken_as[read_header(file).subject].add((label, subject))
    return [repr(name) for name, people in taken_as.items() if len(people) > 1]


def _why_skipped(skipped: list[Path]) -> str:
    """The largest file is the likeliest to be a recording, in a format that we can at least name."""
    try:
        if present := [file for file in skipped if file.exists()]:
            files_of(max(present, key=lambda file: file.stat().st_size))
    except BadInput as error:
        return f" {error}"
    return ""


def link_faults(file: Path) -> list[str]:
    return (
        [] if os.path.exists(file) else ["it is a link to a file that is not there. Fetch it, as with 'datalad get'."]
    )


def _recordings(folder: Path, skipped: list[Path]) -> list[Path]:
    """Those directly in `folder`. Their sidecars are passed over, and anything else is added to `skipped`."""
    files = [file for file in _visible(folder) if not _is_plain_folder(file) and main_file(file) == file]
    native = {file for file in files if ending(file) == SUFFIX or reader_name(file) not in (None, *_GENERIC)}
    stems = {_stem(file) for file in native}
    kept, claimed = [], _named_parts(native)
    for file in (file for file in files if file not in claimed):
        if file in native or (reader_name(file) and _stem(file) not in stems and _holds_samples(file)):
            kept.append(file)
        elif _stem(file) not in stems:
            skipped.append(file)
    return kept


def _named_parts(recordings: set[Path]) -> set[Path]:
    """The files that headers name, which may be called anything."""
    parts = set()
    for header in (file for file in recordings if ending(file) in (".vhdr", ".ahdr", ".lay")):
        with suppress(BadInput):  # reading it will say what is wrong
            parts |= set(files_of(header)[1:])
    return parts


def _holds_samples(file: Path) -> bool:
    try:
        return reader_name(file) != TEXT or len((layout := sniff(file)).rows) > 100 or len(layout.names) > 256
    except (Unreadable, OSError):
        return os.path.exists(file) and file.stat().st_size > 1 << 16  # a damaged recording must be reported


def _visible(folder: Path) -> list[Path]:
    try:
        entries = sorted(folder.iterdir(), key=lambda entry: entry.name)
    except OSError as error:
        raise BadInput(f"Cannot list {folder}: {error.strerror}. Check its permissions.") from error
    return [e for e in entries if not e.name.startswith((".", "~$", "$")) and e.name.casefold() not in _CLUTTER]


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and not is_folder_recording(path)


def _folders(folder: Path) -> list[Path]:
    return list(filter(_is_plain_folder, _visible(folder)))


def _below(folder: Path) -> Iterator[Path]:
    yield folder
    for inner in _folders(folder):
        if not inner.is_symlink():
            yield from _below(inner)


def _stem(file: Path) -> str:
    return file.name[: len(file.name) - len(ending(file))]
