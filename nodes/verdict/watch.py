"""Keeps comparing a session with the training cohort."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field, structs

from nodes.messages import Note, Signal
from nodes.node import Fitted
from nodes.signal.sites import averaged
from nodes.verdict.profile import OPENING, Profile, Sieve, merge
from nodes.verdict.reference import People, Reference

_SLACK = 1.5  # the latest seconds are tested again and again, so only a gross change counts there
_STRAYED = 0.25  # a session that was grossly unlike the cohort for more than this share of its time has a tainted score
_KINDS = 16  # sets of lost sites that a session keeps apart, and that a process keeps a reference for


class References(NamedTuple):
    without: Callable[[tuple[int, ...]], Reference]  # by the sites that are lost
    averaged: bool
    stretches: float  # of a typical training subject


class Watch(Struct):
    sieve: Sieve = field(default_factory=Sieve)
    stretches: int = 0
    sums: list[Profile] = []  # one for each set of lost sites
    recent: list[Profile] = []
    unlike: str | None = None  # the objection to `sums`
    foreign: bool = False  # whether they are of another set-up
    straying: str | None = None  # the objection to `recent`
    strayed: int = 0  # stretches that came while there was one

    def notice(self, note: Note) -> None:
        self.sieve.notice(note)

    def passed(self, references: References, travels: bool) -> None:
        """A window has entered the score."""
        if not (stretches := self.sieve.release()):
            return
        for stretch in stretches:
            same = merge([*(one for one in self.sums if one.lost == stretch.lost), stretch], references.averaged)
            others = sorted((one for one in self.sums if one.lost != stretch.lost), key=lambda one: -one.count)
            self.sums = [*others[: _KINDS - 1], same]
        self.stretches, self.recent = self.stretches + len(stretches), [*self.recent, *stretches][-OPENING:]
        whole = merge(self.sums, references.averaged)
        self.unlike, self.foreign = references.without(whole.lost).compare(whole, travels)
        # A long session's mean moves slowly, and would hide a cap that was plugged back in the wrong way.
        if self.stretches > OPENING:
            recent = merge(self.recent, references.averaged)
            self.straying = references.without(recent.lost).compare(recent, travels, _SLACK).objection
            self.strayed += len(stretches) * bool(self.straying)

    def change(self, final: bool) -> str | None:
        """Why a part of the session is unlike the cohort. At the end, its last seconds count like any others."""
        if self.straying and not final:
            return f"The signal has changed. {self.straying}"
        if self.strayed > _STRAYED * self.stretches:
            return (
                "Much of this session was unlike the training cohort, and that part is in the score. "
                "Check the cap, then reset the session or record again."
            )
        return None


def references_of(fitted: Fitted, signal: Signal) -> References | None:
    """Built once a process. None if the graph has no `fingerprint` node."""
    built, signal = fitted.derived(_built), structs.replace(signal, source=None)
    if signal not in built:
        built[signal] = None
        if cohort := _people(fitted, ""):
            without = lru_cache(_KINDS)(partial(Reference, cohort, signal, local=_people(fitted, "site_")))
            without(())  # now, so that the first window need not wait for it
            built[signal] = References(without, averaged(signal), float(np.median(cohort.summaries[:, 0])))
    return built[signal]


def _people(fitted: Fitted, prefix: str) -> People | None:
    summaries = fitted.arrays.get(f"{prefix}summaries", np.zeros((0, 1)))
    labels, measured = fitted.arrays.get(f"{prefix}labels", np.zeros(len(summaries))), summaries[:, 0] > 0
    return People(summaries[measured], labels[measured]) if measured.sum() >= 3 else None


def _built(fitted: Fitted) -> dict[Signal, References | None]:
    return {}
