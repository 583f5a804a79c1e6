"""The rows of the traces, as clinicians read them: chains from front to back, left over right."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from nodes.channels.electrodes import lead
from streamer.monitor.scalp import place

_CHAINS = [
    chain.split() for chain in ("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")
]
_BIPOLAR = [[f"{front}-{back}" for front, back in pairwise(chain)] for chain in _CHAINS]
_REFERENTIAL = [chain[:-1] for chain in _CHAINS[:2]] + [chain[1:] for chain in _CHAINS[2:4]] + _CHAINS[4:]
_RANKS = {
    name: (group, k)
    for chains in (_REFERENTIAL, _BIPOLAR)
    for group, chain in enumerate(chains)
    for k, name in enumerate(chain)
}
_LEFT, _RIGHT, _MIDLINE, _UNPLACED, _UNUSED = range(len(_CHAINS), len(_CHAINS) + 5)


class Row(NamedTuple):
    name: str
    group: int  # a space is left between groups
    channels: tuple[int, ...]  # one of the source's, or two to subtract
    used: bool = True


def as_recorded(channels: Sequence[str], unused: Collection[str]) -> list[Row]:
    """Every channel: the 10-20 chains, other electrodes by side, and last those that nothing uses."""
    ranks = sorted((*_rank(name, name in unused), k) for k, name in enumerate(channels))
    return [Row(channels[k], group, (k,), group != _UNUSED) for group, _, k in ranks]


def _rank(name: str, unused: bool) -> tuple[int, float]:
    if unused:
        return _UNUSED, 0
    if name in _RANKS:
        return _RANKS[name]
    if not (spot := place(name)):
        return _UNPLACED, 0
    return _LEFT if spot[0] < 0 else _RIGHT if spot[0] > 0 else _MIDLINE, -spot[1]


def longitudinal(channels: Sequence[str]) -> list[Row]:
    """The leads of the "double banana" that the source has, or has both ends of."""
    index = {name: k for k, name in enumerate(channels)}
    rows = []
    for group, chain in enumerate(_BIPOLAR):
        for name in chain:
            parts = (name,) if name in index else lead(name) or ()
            if all(part in index for part in parts):
                rows.append(Row(name, group, tuple(index[part] for part in parts)))
    return rows
