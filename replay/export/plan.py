"""What an export holds, in any format: samples, names and annotations."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nodes.channels.electrodes import SCALP
from nodes.channels.resolve import Declared, resolve
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Array, Channel, Mark, Message, Samples
from replay.annotations import CHANGE, GAP
from replay.readers import open_recording
from replay.readers.contents import spans
from replay.recording import Recording
from replay.records.reading import is_record, open_record, read_header, read_results
from replay.selection import Selection, select
from replay.timeline import Stretch, Timeline, trace

log = logging.getLogger(__name__)

LONGEST_FILL = 600.0  # seconds; a longer gap is shortened, or a night's pause would take gigabytes


@dataclass(frozen=True)
class Plan:
    recording: Recording
    timeline: Timeline
    subject: str | None = None  # known for session records alone, like the start
    started: str | None = None

    def labels(self, spell: Callable[[str], str] = str) -> list[str]:
        """The source's own labels where they say all that we know, else our names. `spell` fits one to the format."""
        channels = self.recording.signal.channels
        alone = resolve([Declared(spell(channel.label)) for channel in channels], Hints())
        pairs = zip(channels, alone, strict=True)
        return [spell(_label(channel, read, k, spell)) for k, (channel, read) in enumerate(pairs, 1)]

    def samples(self) -> Iterator[Array]:
        """No more than were planned for, since a record may still be growing."""
        left = self.timeline.stretches[-1].last
        for message in self.recording.blocks():
            if isinstance(message, Samples) and left and len(message.data):
                yield message.data[:left]
                left -= min(left, len(message.data))


def make_plan(source: Path, hints: Hints, selection: Selection) -> Plan:
    subject = started = None
    if is_record(source):
        header, whole = read_header(source), open_record(source, hints, paused=True)
        subject, started, stretch = header.subject, header.started, header.rate / whole.signal.rate
        ends = {
            r["end"] for topic, r in read_results(source) if topic.startswith("segment") and r["reason"] == "change"
        }

        def blocks() -> Iterator[Message]:
            yield from whole.blocks()
            yield from (Mark(end * stretch, CHANGE) for end in ends)

        recording = select(Recording(whole.signal, whole.seconds, blocks), selection, str(source))
    else:
        recording = open_recording(source, hints, selection)
    timeline = trace(recording.blocks(), recording.signal.rate)
    if not timeline.stretches:
        raise BadInput(f"{source} holds no samples, so there is nothing to export. Choose another recording.")
    if any(channel.kind == "eeg" and channel.scale is None for channel in recording.signal.channels):
        log.warning("The unit of %s is unknown, so the export states none. Pass --unit to give it.", source)
    return Plan(recording, timeline, subject, started if selection == Selection() else None)


def _label(channel: Channel, read: Channel, number: int, spell: Callable[[str], str]) -> str:
    if channel.reference in SCALP and channel.name in SCALP and read.reference != channel.reference:
        return f"{channel.name}-{channel.reference}"  # that electrode has no channel, and a montage may need it
    if channel.label and (read.name, read.kind) == (channel.name, channel.kind):
        return channel.label
    name = channel.name if any(map(str.isalnum, spell(channel.name))) else f"ch {number}"
    return name if channel.kind == "eeg" else f"{channel.kind.upper()} {name}"


@dataclass(frozen=True)
class Filled:
    """For formats with an unbroken time axis. The last sample is held through each gap, so that times stay true."""

    plan: Plan
    fills: list[int]  # samples before each stretch
    marks: list[Mark]
    count: int

    def samples(self) -> Iterator[Array]:
        stored = Timeline(self.plan.timeline.rate, self.plan.timeline.stretches, ())
        fills, held, due = iter(self.fills), None, True
        for message in stored.arrange(map(Samples, self.plan.samples())):
            if not isinstance(message, Samples):
                due = True
                continue
            held = message.data[0] if held is None else held
            for first, last in spans(next(fills) if due else 0, len(held)):
                yield np.broadcast_to(np.where(np.isfinite(held), held, 0), (last - first, len(held)))
            yield message.data
            held, due = message.data[-1], False


def fill_gaps(plan: Plan) -> Filled:
    rate, stretches = plan.timeline.rate, plan.timeline.stretches
    fills, placed, marks = [], list[Stretch](), []
    count, end, skipped = 0, 0.0, 0.0
    for stretch in stretches:
        reason, seconds = stretch.reason, stretch.start - end
        if seconds > LONGEST_FILL:
            log.warning(
                "The gap of %.0f s at %.0f s is shortened to 1 s; later times are earlier by that.", seconds, end
            )
            reason, skipped = f"{reason} ({seconds:.0f} s, shortened)", skipped + seconds - 1
        fills.append(max(0, round((stretch.start - skipped) * rate) - count))
        if placed or fills[-1]:
            marks.append(Mark(count / rate, f"{GAP}: {reason}", fills[-1] / rate))
        placed.append(stretch._replace(start=(count + fills[-1]) / rate))
        count, end = count + fills[-1] + stretch.last - stretch.first, stretch.end(rate)

    # Time maps piecewise linearly, which also squeezes a marker that fell in a shortened gap.
    old, new = ([0.0, *(t for s in group for t in (s.start, s.end(rate)))] for group in (stretches, placed))
    edges = np.interp([[mark.t, mark.t + mark.seconds] for mark in plan.timeline.marks], old, new).tolist()
    for mark, (start, stop) in zip(plan.timeline.marks, edges, strict=True):
        marks.append(Mark(min(start, (count - 1) / rate), mark.text, stop - start))
    return Filled(plan, fills, sorted(marks, key=lambda mark: mark.t), count)
