"""The rules that give each channel its state for one second. They run for every stream, so they are compiled."""

import numpy as np

from nodes.compiling import compiled
from nodes.messages import Array
from nodes.signal.states import FLAT, GOOD, HUMMING, MISSING, NOISY, PLAUSIBLE_UV, RAILED

_IN = "Array(float64, 2, 'C', readonly=True)"
_ORDINARY_UV = (2.0, 1000.0)  # out of reach of EEG whose unit is wrong by a factor of 1000
_RAIL_UV = 3000.0  # a channel stuck this far from zero is at the end of its range
_PLAIN_HUM = 0.1  # of some channel's variance


@compiled(f"float64[:, ::1]({_IN}, {_IN})", fastmath={"reassoc", "contract"})
def _describe(x: Array, basis: Array) -> Array:
    """For each column of `x`: the top and bottom of each half, the samples at either limit, the sum of squares, and
    the product with each row of `basis`. The last two are taken about the first sample, as an offset would swamp them.
    """
    n, channels = x.shape
    out = np.zeros((6 + len(basis), channels))
    for half, (first, stop) in enumerate(((0, n // 2), (n // 2, n))):
        top, bottom = out[half], out[2 + half]
        for c in range(channels):  # assigning a whole row takes numba seconds to compile
            top[c] = bottom[c] = x[first, c]
        for i in range(first, stop):
            for c in range(channels):
                top[c], bottom[c] = max(top[c], x[i, c]), min(bottom[c], x[i, c])
    column = np.empty(n)
    for c in range(channels):
        highest, lowest, count, squares = max(out[0, c], out[1, c]), min(out[2, c], out[3, c]), 0, 0.0
        for i in range(n):
            count += (x[i, c] == highest) | (x[i, c] == lowest)
            column[i] = x[i, c] - x[0, c]
        for i in range(n):
            squares += column[i] * column[i]
        out[4, c], out[5, c] = count, squares
        for k in range(len(basis)):
            product = 0.0
            for i in range(n):
                product += basis[k, i] * column[i]
            out[6 + k, c] = product
    return out


@compiled("float64(float64[::1], float64, float64, int64)")
def _median(values: Array, low: float, high: float, fewest: int) -> float:
    """Of those between `low` and `high`, or NaN if they are too few. numba's own takes seconds to compile."""
    ranked, count = np.empty(len(values)), 0
    for value in values:
        if low < value < high:
            place, count = count, count + 1
            while place and ranked[place - 1] > value:
                ranked[place], place = ranked[place - 1], place - 1
            ranked[place] = value
    return (ranked[(count - 1) // 2] + ranked[count // 2]) / 2 if count >= fewest else np.nan


@compiled(f"float64({_IN}, {_IN}, boolean[::1], boolean[::1], int64[::1], boolean[::1])", error_model="numpy")
def apply_rules(x: Array, basis: Array, voters: Array, is_reference: Array, codes: Array, shown: Array) -> float:
    """Fills each channel's `codes`, marks the mains frequencies that are plainly `shown`, and returns a typical SD.

    The rows of `basis` are the level, the drift, and a cosine and a sine for each mains frequency.
    """
    (n, channels), found = x.shape, _describe(x, basis)
    sd, live = np.empty(channels), np.empty(channels)
    for c in range(channels):
        variance, hum = found[5, c] - found[6, c] ** 2 - found[7, c] ** 2, 0.0
        variance = 0.0 if variance < 0 else variance
        for k in range(len(basis) // 2 - 1):
            line = found[8 + 2 * k, c] ** 2 + found[9 + 2 * k, c] ** 2
            shown[k] |= voters[c] and line > _PLAIN_HUM * variance
            hum += line
        sd[c] = np.sqrt(variance / n)
        still = found[0, c] == found[2, c] or found[1, c] == found[3, c]
        live[c] = sd[c] if voters[c] and not still else np.nan
        codes[c] = FLAT if still else RAILED if found[4, c] > max(4, n / 4) else HUMMING if hum > variance / 2 else GOOD

    typical = _median(live, -1.0, 1e30, 1)
    # Most of the cap may be unconnected, for a method that needs a few electrodes.
    if not PLAUSIBLE_UV[0] <= typical <= PLAUSIBLE_UV[1]:
        ordinary = _median(live, _ORDINARY_UV[0], _ORDINARY_UV[1], 2)
        typical = typical if np.isnan(ordinary) else ordinary

    for c in range(channels):
        if not sd[c] < 1e30:
            codes[c] = MISSING
        elif codes[c] == FLAT or (sd[c] < typical / 50 and sd[c] < PLAUSIBLE_UV[0]):
            codes[c] = FLAT
            for half in range(2):
                if found[half, c] == found[2 + half, c] and abs(found[half, c]) > _RAIL_UV:
                    codes[c] = RAILED
            codes[c] = GOOD if is_reference[c] else codes[c]
        elif codes[c] == GOOD and sd[c] > 5 * typical:
            codes[c] = NOISY
    return typical
