"""Looks for the flaws of a cohort that make an accuracy figure misleading."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from nodes.hints import Hints
from nodes.scorer import Map


@dataclass(frozen=True)
class Confound:
    feature: str
    auc: float


@dataclass(frozen=True)
class Audit:
    warnings: list[str]
    duplicates: list[list[str]]  # subjects
    same: list[list[int]]  # positions in `entries`
    confounds: list[Confound]


def audit(
    entries: Sequence[Any], hints: Hints, run: Map, progress: Callable[[str, int, int], None] | None = None
) -> Audit:
    from replay.readers import content_digest

    groups = defaultdict(list)
    for index, entry in enumerate(entries):
        groups[content_digest(entry.source), repr(entry.selection)].append(index)
    same = [group for group in groups.values() if len(group) > 1]
    duplicates = [[entries[index].subject for index in group] for group in same]
    return Audit([f"{' and '.join(names)} are one recording." for names in duplicates], duplicates, same, [])
