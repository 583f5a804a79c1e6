"""Where an electrode is drawn: nose up, with the ring through Fpz, T7, Oz and T8 at radius 1."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache

from nodes.channels.electrodes import SCALP, lead

Place = tuple[float, float]
_ROWS = [name[:-1] for name in SCALP if name.endswith("z")]  # front to back, 5% of the midline apart
_OTHERS = {
    "A1": (-1.3, 0.05), "A2": (1.3, 0.05), "M1": (-1.22, -0.42), "M2": (1.22, -0.42),
    "T1": (-1.18, 0.45), "T2": (1.18, 0.45), "CB1": (-0.55, -1.12), "CB2": (0.55, -1.12),
    "O9": (-0.39, -1.19), "O10": (0.39, -1.19), "Fp9": (-0.39, 1.19), "Fp10": (0.39, 1.19),
}  # fmt: skip
_LONGEST_LEAD = 1.25  # Fp1-T7 is within it; the middle of A2-A1 or T7-T8 would be Cz
_APART = 0.17


@lru_cache(maxsize=256)
def places(names: tuple[str, ...]) -> Mapping[str, Place]:
    """Of those channels that can be drawn together. A lead gives way where it would hide another channel."""
    found: dict[str, Place] = {}
    for name in sorted(names, key=lambda name: bool(lead(name))):
        spot = place(name)
        if spot and not (lead(name) and any(math.dist(spot, other) < _APART for other in found.values())):
            found[name] = spot
    return found


@lru_cache(maxsize=4096)
def place(name: str) -> Place | None:
    """A lead lies midway between its electrodes, if those are near. None for a name with no one place on the head."""
    ends = [_electrode(end) for end in lead(name) or (name,)]
    known = [end for end in ends if end]
    if len(known) < len(ends) or math.dist(known[0], known[-1]) > _LONGEST_LEAD:
        return None
    x, y = (round(sum(axis) / len(known), 3) for axis in zip(*known, strict=True))
    return x, y


def _electrode(name: str) -> Place | None:
    parts = re.fullmatch(r"(\D+?)(z|\d+)(h?)", name)
    if name in _OTHERS or name not in SCALP or not parts:
        return _OTHERS.get(name)
    row = _ROWS.index(parts[1].replace("T", "C"))
    midline = (10 - row) / 8
    if parts[2] == "z":
        return 0.0, midline
    side = -1 if int(parts[2]) % 2 else 1
    steps = (int(parts[2]) + 1) // 2 - 0.5 * bool(parts[3])  # from the midline; the ring is at four
    if abs(midline) >= 1:  # these rows run round the head
        angle = math.radians(18 * steps)
        return side * abs(midline) * math.sin(angle), midline * math.cos(angle)
    x, y, along = math.sin(math.radians(9 * row)), math.cos(math.radians(9 * row)), steps / 4
    if along > 1:
        return side * x * min(along, 1.3), y * min(along, 1.3)
    return side * x * along, midline + (y - midline) * along
