"""What an export holds, in any format: samples, names and annotations."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from nodes.channels.electrodes import SCALP
from nodes.channels.resolve import Declared, resolve
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Array, Channel, Mark, Message, Samples
from replay.annotations import CHANGE
from replay.readers import open_recording
from replay.recording import Recording
from replay.records.reading import is_record, open_record, read_header, read_results
from replay.selection import Selection, select
from replay.timeline import Timeline, trace

log = logging.getLogger(__name__)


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
