"""Where an electrode is drawn: nose up, with the ring through Fpz, T7, Oz and T8 at radius 1."""

import math
import re
from functools import lru_cache

from nodes.channels.electrodes import SCALP, lead

Place = tuple[float, float]
_ROWS = [name[:-1] for name in SCALP if name.endswith("z")]  # front to back, 5% of the midline apart
_OTHERS = {
    "A1": (-1.3, 0.05), "A2": (1.3, 0.05), "M1": (-1.22, -0.42), "M2": (1.22, -0.42),
    "T1": (-1.18, 0.45), "T2": (1.18, 0.45), "CB1": (-0.55, -1.12), "CB2": (0.55, -1.12),
    "O9": (-0.39, -1.19), "O10": (0.39, -1.19), "Fp9": (-0.39, 1.19), "Fp10": (0.39, 1.19),
}  # fmt: skip


@lru_cache(maxsize=4096)
def place(name: str) -> Place | None:
    """A bipolar lead lies midway between its electrodes. None for a name that is not on the head."""
    ends = [_electrode(end) for end in lead(name) or (name,)]
    known = [end for end in ends if end]
    if len(known) < len(ends):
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
