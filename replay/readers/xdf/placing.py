"""Places a stream's markers on the EEG, and says where that cannot be done.

A timestamp decides where it can. Otherwise the order of the file's chunks does, to about a second. What is still in
doubt is covered by an `UNPLACED` mark, across which `--annotation` refuses to choose.
"""

import numpy as np

from nodes.messages import Array, Mark
from replay.annotations import UNPLACED
from replay.readers.xdf.clock import EegClock
from replay.readers.xdf.markers import events
from replay.readers.xdf.streams import Stream

_SLACK = 3.0  # seconds by which a marker may be written late, or be stamped before the one sent ahead of it
_NEAR = 60.0  # seconds from the EEG's ends, within which a marker is taken to be on its clock
_MOST_RUNS = 100


def place(stream: Stream, clock: EegClock, warnings: list[str]) -> list[Mark]:
    if not (found := events(stream)):
        return []
    samples = np.array(list(found))
    stamps, arrivals = stream.stamps[samples], clock.arrivals(stream)[samples]
    with np.errstate(invalid="ignore"):
        times, is_sure = _by_stamp(stamps, clock)
        moved, followed = _by_arrival(stamps, times, arrivals, clock)
    faults = []
    if moved.any():
        faults.append("are not on the EEG's clock. They are placed by their order in the file, to about a second")
    elif stream.field("hostname") != clock.eeg.field("hostname") and not (
        stream.is_synchronised and clock.eeg.is_synchronised
    ):
        faults.append("come from another computer than the EEG, and the file does not relate the two clocks")
    times = np.where(moved, followed, times)
    is_sure |= np.abs(times - arrivals) <= _SLACK
    if untimely := np.sum(np.abs(times - arrivals) > _SLACK):
        faults.append(f"were {untimely} times written over {_SLACK:g} s from where their timestamps put them")
    inside = (times >= 0) & (times <= clock.end)
    if not inside.any() and not (np.abs(times) <= _SLACK).any():
        if not (np.abs(times - clock.end) <= _SLACK).any():
            warnings.append(_said(stream, "all lie outside the EEG, perhaps on another clock, and are left out"))
        return []

    is_sure &= _in_order(times, inside, clock.end, written_live=not np.isnan(arrivals).all())
    if not is_sure.all():
        faults.append(f"cannot all be placed, as a clock jumps: {np.sum(~is_sure)} are in doubt or left out")
    elif outside := np.sum((times < -_SLACK) | (times > clock.end + _SLACK)):
        faults.append(f"run on past the EEG's ends: {outside} lie outside it")
    if unsampled := _in_gaps(times, clock):
        faults.append(f"fall {unsampled} times in a gap. If no samples were lost there, the later ones are misplaced")
    warnings += [_said(stream, fault) for fault in faults]
    kept = np.flatnonzero(inside | (is_sure & (times < 0)))
    return [Mark(float(times[k]), *found[samples[k]]) for k in kept] + _doubts(times, is_sure, clock.end)


def _said(stream: Stream, fault: str) -> str:
    return f"the markers of {stream.field('name')!r} {fault}."


def _by_stamp(stamps: Array, clock: EegClock) -> tuple[Array, Array]:
    """Each marker's earliest possible time, and whether it has no other. Its clock may or may not jump too."""
    steady, _ = clock.locate(stamps, 0)
    earliest = latest = np.where((steady >= 0) & (steady <= clock.end), steady, np.nan)
    for run in range(1, min(len(clock.shifts), _MOST_RUNS)):
        times, within = clock.locate(stamps, run)
        times[~within | (times > clock.end + _NEAR)] = np.nan
        earliest, latest = np.fmin(earliest, times), np.fmax(latest, times)
    is_sure = ~(latest - earliest > 1e-3) & (len(clock.shifts) <= _MOST_RUNS)
    return np.where(np.isnan(earliest), steady, earliest), is_sure


def _by_arrival(stamps: Array, times: Array, arrivals: Array, clock: EegClock) -> tuple[Array, Array]:
    """Which markers' timestamps the file's order belies, and where it puts them."""
    known = np.flatnonzero(np.isfinite(arrivals - stamps))
    if not len(known):
        return np.zeros(len(times), bool), times
    # Markers on one clock share an offset, whose median evens out the delays in writing them.
    offsets = (arrivals - stamps)[known]
    ranked = np.sort(offsets)
    shared = ranked[(np.searchsorted(ranked, offsets - _SLACK) + np.searchsorted(ranked, offsets + _SLACK) - 1) // 2]
    nearest = np.minimum(np.searchsorted(known, np.arange(len(times))), len(known) - 1)
    belied = ~(np.abs(times - arrivals)[known] <= _SLACK)
    # Where the clocks are plainly one, an EEG that came late for a while must not move a marker.
    if len(clock.shifts) == 1 and not np.any(np.diff(stamps) < -_SLACK) and belied.mean() <= 0.5:
        belied &= ~((times[known] >= 0) & (times[known] <= clock.end))
    return belied[nearest], stamps + shared[nearest]


def _in_order(times: Array, inside: Array, end: float, written_live: bool) -> Array:
    """False for markers after a step back, and for those too far outside the EEG to be on its clock."""
    before = np.flatnonzero(~(times < 0))[:1].tolist() or [len(times)]
    early, late = np.arange(len(times)) < before[0], times > end
    stepped_back = np.maximum.accumulate(np.diff(np.where(late, end, times), prepend=-np.inf) < -_SLACK)
    # Markers go on when the EEG ends first. The file's order shows that, or else the first one's nearness does.
    ended = written_live or not late.any() or times[late][0] <= end + _NEAR
    return ~stepped_back & (inside | (early & (times >= -_NEAR)) | (late & ended))


def _in_gaps(times: Array, clock: EegClock) -> int:
    starts, ends = np.array([(stretch.start, stretch.end(clock.rate)) for stretch in clock.stretches]).T
    before = np.maximum(0, np.searchsorted(starts, times, "right") - 1)
    return int(np.sum((times > ends[before] + 1) & (before < len(starts) - 1)))


def _doubts(times: Array, is_sure: Array, end: float) -> list[Mark]:
    """Each covers from the sure marker before some unsure ones to the sure marker after them."""
    edges = np.flatnonzero(np.diff(~is_sure, prepend=False, append=False)).reshape(-1, 2)
    bounds = np.clip(np.concatenate(([0.0], times, [end])), 0, end)
    spans = [(float(bounds[first]), float(bounds[last + 1])) for first, last in edges]
    return [Mark(start, UNPLACED, stop - start) for start, stop in spans if start < stop]
