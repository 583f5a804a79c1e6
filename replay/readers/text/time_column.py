"""A text file's time column: its values, and their unit."""

import re
from datetime import UTC, datetime

import numpy as np

from nodes.messages import Array
from replay.numerals import to_number
from replay.readers.stamps import usual_step

_UNITS = {
    "s": 1.0,
    "sec": 1.0,
    "secs": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "msec": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
}
_NAME = re.compile(r"(unix|lsl|elapsed)?(t|times?|timestamps?|datetime)(\d+hz)?")


def time_unit(name: str) -> float | None:
    """Seconds in the unit of a column so named: 0 if the name gives no unit, and None if it is not a time."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    if words and words[-1] in _UNITS and (words[0].startswith("sec") or _NAME.fullmatch("".join(words[:-1]))):
        return _UNITS[words[-1]]
    return 0.0 if _NAME.fullmatch("".join(words)) else None


def to_times(cells: list[str], decimal: str) -> Array:
    """NaN where a cell is neither a number, an ISO date and time, nor a time of day."""
    try:
        return np.array(cells, float)
    except ValueError:
        return np.array([_time(cell, decimal) for cell in cells])


def _time(cell: str, decimal: str) -> float:
    try:
        if ":" not in cell:
            return to_number(cell, decimal)
        moment = datetime.fromisoformat(cell if "-" in cell[:8] else f"1970-01-01 {cell}")
    except ValueError:
        return np.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def mended(times: Array) -> Array:
    """A few missing times are counted on from the last known one, or back from the first."""
    known = np.flatnonzero(np.isfinite(times))
    if not 0.99 * len(times) < len(known) < len(times) or (pace := usual_step(times[known])) is None:
        return times
    rows = np.arange(len(times))
    nearest = known[np.maximum(np.searchsorted(known, rows, "right") - 1, 0)]
    return times[nearest] + (rows - nearest) * pace


def unwound(times: Array) -> tuple[Array, list[int]]:
    """Times that run on, and the rows at which the column began anew, as it does in a table of epochs."""
    if len(times) < 4 or not (step := times[1] - times[0]) > 0:
        return times, []
    rows = 2 + np.flatnonzero((times[1:-2] > times[0]) & (times[2:-1] == times[0]) & (times[3:] == times[1]))
    shifts = np.zeros(len(times))
    shifts[rows] = times[rows - 1] + step - times[rows]
    return times + np.cumsum(shifts), rows.tolist()


def seconds_in_unit(times: Array, rate: float | None) -> float | None:
    """Of seconds, milliseconds and so on, at most one gives a rate that EEG has. Counting 0, 1, 2 gives none."""
    if (pace := usual_step(times)) is None or (pace == 1 and times[0] < 1e9 and rate != 1000):
        return None
    low, high = (rate / 2, rate * 2) if rate else (20, 8192)
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if low < 1 / (pace * unit) <= high), None)
