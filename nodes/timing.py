"""Tells gaps from jitter in a sender's raw timestamps.

A sample's lateness is its timestamp less its count over the rate. Jitter and hiccups raise lateness and then give it
back, because the delayed samples still come. Lost samples raise it for good.
"""

import math
from operator import sub

import numpy as np

from nodes.messages import Array, Clock, Gap, Samples

_MEMORY = 4.0  # seconds of samples that show how the sender usually behaves
_HOLD = 1.1  # seconds of samples held back after a suspicious step: more than a one-second chunk
_LONGEST_BURST = 30  # holds in a row, for as long as the sender is catching up
_SMALLEST_GAP = 0.08  # seconds, unless the timestamps are exact; then it is one sample
_PRECISION = 2e-6  # of a Unix time in a float64, or written to the microsecond
_RESET = 30.0  # a step back this long is no chunk that was stamped early, but another clock
_FOREIGN = 86400.0  # and so is a step forward this long


class GapFinder:
    """Cuts samples at their gaps, in the same places for any chunking. Timestamps pass through as they came.

    Samples are held back only after a suspicious step, until the timestamps catch up or a second of samples has come.
    """

    def __init__(self, rate: float) -> None:
        self.clock = Clock(rate)
        self.period = 1 / rate
        self.memory, self.hold = max(16, round(_MEMORY * rate)), max(4, round(_HOLD * rate))
        self.rounding = _PRECISION + 0.002 * self.period  # of timestamps that were computed from a count
        self.smallest = max(_SMALLEST_GAP, 1.5 * self.period)
        self._forget()

    def _forget(self) -> None:
        self.times: list[float] = []  # recent timestamps with NaN filled in; those of held samples come last
        self.dropped = 0  # timestamps that have left `times`; the marks below count them too
        self.resumed = 0  # the first sample after the latest gap
        self.uneven = -self.memory  # a recent sample whose step was not exact
        self.held: Samples | None = None

    def push(self, data: Array, stamps: Array) -> list[Samples | Gap]:
        values, times = stamps.tolist(), self.times
        if self.held is None and len(times) > 2 * self.memory:
            self.dropped += len(times) - self.memory
            del times[: -self.memory]
        if self.held is None and times and values and math.isfinite(sum(values)):
            steps = list(map(sub, values, [times[-1], *values]))
            if max(steps) - self.period < self._threshold(len(times) + len(values)) and min(steps) > -_RESET:
                times += values
                self.clock.count += len(values)
                return [Samples(data, stamps)]
        for value in values:
            if abs(value) < 1e15:
                times.append(value)
            elif times:
                times.append(times[-1] + self.period)
        if self.held is not None:
            assert self.held.stamps is not None
            data, stamps = np.concatenate((self.held.data, data)), np.concatenate((self.held.stamps, stamps))
        return self._cut(data, stamps, final=False)

    def flush(self) -> list[Samples | Gap]:
        """No more samples are coming for now: decide on what is held."""
        held = self.held
        return [] if held is None or held.stamps is None else self._cut(held.data, held.stamps, final=True)

    def interrupt(self, seconds: float, reason: str) -> list[Samples | Gap]:
        """A break that is known by other means. Later timestamps may be on any clock."""
        out = [*self.flush(), self._gap(seconds, reason)]
        self._forget()
        return out

    def _threshold(self, index: int) -> float:
        """No smaller step to `times[index]`, or to a sample before it, can be a gap."""
        return self.smallest if self.dropped + index - self.uneven < self.memory else 0.75 * self.period

    def _cut(self, data: Array, stamps: Array, final: bool) -> list[Samples | Gap]:
        times = np.array(self.times)
        first = len(times) - len(data)  # negative if the very first timestamps were NaN
        steps = np.diff(times, prepend=times[:1] - self.period) - self.period
        suspects = np.flatnonzero((steps >= 0.75 * self.period) | (steps + self.period <= -_RESET))
        out: list[Samples | Gap] = []
        sent, end = 0, len(data)
        for index in suspects[suspects >= first].tolist():
            if 0 < steps[index] < self._threshold(index):
                continue
            lost = self._judge(times, steps, index, final)
            if lost is None:
                end = index - first
                break
            if lost:
                out += self._samples(data[sent : index - first], stamps[sent : index - first])
                known = 0 < lost < _FOREIGN
                out.append(self._gap(lost, "samples were lost") if known else self._gap(0, "the sender's clock jumped"))
                sent, self.resumed = index - first, self.dropped + index
        self.held = Samples(data[end:], stamps[end:]) if end < len(data) else None
        return out + self._samples(data[sent:end], stamps[sent:end])

    def _judge(self, times: Array, steps: Array, index: int, final: bool) -> float | None:
        """Seconds by which the clock moved for good at `index`: 0 for jitter, or None while it is too soon to say."""
        step = float(steps[index])
        start = max(index - self.memory, self.resumed - self.dropped, 0)
        if len(uneven := np.flatnonzero(np.abs(steps[start + 1 : index]) > self.rounding)):
            self.uneven = max(self.uneven, self.dropped + start + 1 + int(uneven[-1]))
        least = self._least_gap(step, index)
        if abs(step) < least:
            return 0.0
        stop = min(len(times), index + self.hold * _LONGEST_BURST)
        lateness = times[start:stop] - times[index] - np.arange(start - index, stop - index) * self.period
        before, after = lateness[: index - start], lateness[index - start :]
        if step < 0:
            if after[: self.hold].max() > np.median(before) - _RESET / 2:
                return 0.0  # a stray timestamp, or the step back from one
            return step if final or len(after) >= self.hold else None

        usual, jittery = max(float(np.median(before)), before[-1]), least == self.smallest
        reached = 0.0
        for end in range(self.hold, self.hold * _LONGEST_BURST + 1, self.hold):
            previous, reached = reached, float(after[:end].min())
            if reached - usual < least:
                return 0.0
            if len(after) < end and not final:
                return None
            latest = after[max(0, end - self.hold - 1) : end]
            # The sender may have stalled again in mid-burst, or its chunks may be so long that few have come.
            bursting = (np.maximum.accumulate(latest) - latest).max() > self.smallest
            chunks = np.count_nonzero(np.abs(np.diff(after[:end])) > self.rounding)
            unclear = end * self.period < _MEMORY + np.ptp(after[:end]) and (bursting or (jittery and chunks < 4))
            if len(after) < end or not (previous - reached > _HOLD / 3 or unclear):
                break
        if self._keeps_slipping(steps, index):
            return 0.0
        return min(step, reached - float(before[-self.hold :].min())) if jittery else step

    def _least_gap(self, step: float, index: int) -> float:
        """Exact timestamps reveal a single lost sample. But within a chunk, any sender's timestamps are exact."""
        seen = self.dropped + index
        whole = abs(step - round(step / self.period) * self.period) <= _PRECISION
        if self._threshold(index) == self.smallest or seen < self.hold / 4:
            return self.smallest
        if whole:
            return 0.75 * self.period
        return max(self.smallest / 4, self.period) if seen >= self.memory else self.smallest

    def _keeps_slipping(self, steps: Array, index: int) -> bool:
        """Like steps at even intervals are the chunks of a sender that is slower than it claims, which the contact
        check reports as a wrong rate."""
        near = steps[max(0, index - self.memory) : index + self.hold]
        alike = np.flatnonzero((near > steps[index] / 2) & (near < steps[index] * 2))
        if len(alike) < 4:
            return False
        spacing, slipped = np.diff(alike), near[alike[0] : alike[-1]].sum()
        return bool(spacing.max() <= 2 * spacing.min() and slipped > 0.15 * spacing.sum() * self.period)

    def _samples(self, data: Array, stamps: Array) -> list[Samples | Gap]:
        self.clock.count += len(data)
        return [Samples(data, stamps)] if len(data) else []

    def _gap(self, seconds: float, reason: str) -> Gap:
        gap = Gap(self.clock.t, self.clock.t + seconds, reason)
        self.clock.follow(gap)
        return gap
