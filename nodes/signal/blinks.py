"""Finds windows with a blink. One is too brief to double a window's amplitude, yet frequent ones look like slowing."""

import numpy as np
from msgspec import Struct

from nodes.messages import Array, Signal

_MEMORY = 30  # windows
_FEWEST = 4  # channels


def eye_direction(signal: Signal) -> Array | None:
    """How a blink enters the channels, as a unit vector. None if the cap cannot tell one from the brain."""
    if len(signal.channels) < _FEWEST or not signal.mixing:
        return None
    reach = [1.0 if name.startswith(("Fp", "AF")) else 0.35 * name.startswith("F") for name in signal.electrodes]
    direction = np.array(signal.mixing) @ reach
    return direction / size if (size := np.linalg.norm(direction)) > 1e-6 else None


class Blinks(Struct):
    recent: list[tuple[float, float]] = []  # each window's peak power toward the eyes: plain, and over the rest's mean
    lost: tuple[str, ...] = ()

    def excess(self, data: Array, direction: Array, lost: tuple[str, ...]) -> float:
        """The lesser of those two for `data` (channels, samples), over its lower quartile in recent windows.

        A quartile, since most windows may hold a blink. A change in all channels moves only one of the two.
        """
        power = np.square(direction @ data)
        peak, rest = float(power.max()), float(np.vdot(data, data) - power.sum()) / len(power)
        new = peak, peak / max(rest, 1e-30)
        self.recent, self.lost = [*(self.recent[1 - _MEMORY :] if lost == self.lost else ()), new], lost
        usual = (sorted(values)[(len(values) - 1) // 4] for values in zip(*self.recent, strict=True))
        return min(value / max(quartile, 1e-30) for value, quartile in zip(new, usual, strict=True))
