"""Gathers a cohort's entries, whatever form it came in, and reports all of its faults at once."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from unicodedata import normalize

from nodes.errors import BadInput, suggest
from replay.cohorts.entry import Entry

log = logging.getLogger(__name__)

MAX_FAULTS = 200  # that one message lists


class Roll:
    def __init__(self, name: str, classes: Sequence[str] | None) -> None:
        self.name = name
        self.classes = [classes] if isinstance(classes, str) else classes
        self._wanted = None if self.classes is None else {folded(name) for name in self.classes}
        self._placed: list[tuple[str, Entry]] = []
        self._faults: list[str] = []

    @property
    def is_hopeless(self) -> bool:
        """Looking for more missing files would only keep the user waiting."""
        return len(self._faults) > MAX_FAULTS

    def wants(self, label: str) -> bool:
        return self._wanted is None or folded(label) in self._wanted

    def fault(self, place: str, text: str) -> None:
        self._faults.append(f"{place}: {text}")

    def add(self, place: str, entry: Entry, faults: Iterable[str] = ()) -> None:
        """Faults in a class that was not asked for do not count."""
        self._placed.append((place, entry))
        if self.wants(entry.label):
            blanks = [f"the {part} is missing." for part in ("subject", "label") if not getattr(entry, part)]
            for text in (*faults, *blanks):
                self.fault(place, text)

    def entries(self) -> list[Entry]:
        labels = self._spellings("class", (" ".join(entry.label.split()) for _, entry in self._placed))
        subjects = self._spellings("subject", (entry.subject for _, entry in self._placed))
        sites = self._spellings("site", (entry.site or "" for _, entry in self._placed))
        for name in self.classes or ():
            if folded(name) not in labels and not self.is_hopeless:
                self.fault("--classes", f"there is no class {name!r}. {suggest(name, labels.values())}")
        chosen = []
        for place, entry in self._placed:
            if self.wants(entry.label) and entry.subject and entry.label:
                subject, label = subjects[folded(entry.subject)], labels[folded(entry.label)]
                site = sites.get(folded(entry.site or ""))
                chosen.append((place, replace(entry, subject=subject, label=label, site=site)))
        self._check_one_each("label", chosen)
        self._check_sites(chosen)
        if self._faults:
            count = f"over {MAX_FAULTS}" if self.is_hopeless else len(self._faults)
            lines = "".join(f"\n  {fault}" for fault in self._faults[:MAX_FAULTS])
            raise BadInput(f"{self.name} has {count} {'fault' if count == 1 else 'faults'} to mend:{lines}")
        if not chosen:
            raise BadInput(f"{self.name} lists no recordings. Give at least one for each subject.")
        return self._without_repeats(chosen)

    def _spellings(self, what: str, names: Iterable[str]) -> dict[str, str]:
        """'Healthy' and 'healthy' are one class, spelled as most rows do."""
        counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for name in filter(None, names):
            counts[folded(name)][name] += 1
        for spellings in [spellings for spellings in counts.values() if len(spellings) > 1][:10]:
            log.warning("%s: %s are taken as one %s.", self.name, " and ".join(map(repr, spellings)), what)
        return {key: spellings.most_common(1)[0][0] for key, spellings in counts.items()}

    def _check_sites(self, placed: list[tuple[str, Entry]]) -> None:
        """A subject with two sites would be trained on while one of them is held out."""
        known = [(place, entry) for place, entry in placed if entry.site]
        for place, entry in placed:
            if known and not entry.site:
                self.fault(place, f"the site is missing, though {known[0][0]} has one. Give every row a site, or none.")
        self._check_one_each("site", known)

    def _check_one_each(self, what: str, placed: list[tuple[str, Entry]]) -> None:
        first: dict[str, tuple[str, str]] = {}
        for place, entry in placed:
            here = getattr(entry, what)
            earlier, there = first.setdefault(entry.subject, (place, here))
            if here != there:
                self.fault(
                    place, f"subject {entry.subject!r} is {here!r} here but {there!r} in {earlier}. Keep one {what}."
                )

    def _without_repeats(self, placed: list[tuple[str, Entry]]) -> list[Entry]:
        first: dict[object, tuple[str, Entry]] = {}
        kept = []
        for place, entry in placed:
            source = entry.source if isinstance(entry.source, Path) else id(entry.source)
            earlier, twin = first.setdefault((source, entry.selection), (place, entry))
            if twin is not entry:
                log.warning("%s: %s repeats the recording of %s.", self.name, place, earlier)
            if twin is entry or twin.subject != entry.subject:  # the audit deals with one recording of two subjects
                kept.append(entry)
        return kept


def folded(name: str) -> str:
    return " ".join(normalize("NFKC", name).casefold().split()).removesuffix(".") or name
