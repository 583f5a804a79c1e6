"""Reads XDF. The EEG stream is described just as it would be live, and marker streams become annotations."""

from nodes.channels.resolve import Declared
from nodes.hints import Hints
from nodes.lsl.description import describe
from nodes.lsl.discovery import Found
from nodes.messages import Mark
from replay.readers.contents import Contents, Request, Unreadable, check_size, in_blocks
from replay.readers.stamps import measured_rate, rate_warnings
from replay.readers.xdf.clock import EegClock
from replay.readers.xdf.element import Element
from replay.readers.xdf.markers import is_markers
from replay.readers.xdf.placing import place
from replay.readers.xdf.streams import Stream, load_streams


def read(request: Request) -> Contents:
    warnings: list[str] = []
    streams = load_streams(request.path, warnings)
    eeg = _choose(streams, request)
    rate, count = eeg.rate or request.rate, eeg.values.shape[1]
    check_size(count, rate)
    name, kind, host, source, uid = map(eeg.field, ("name", "type", "hostname", "source_id", "uid"))
    found = Found(name, kind, host, source, uid, count, rate or 0, 0, 0, None)
    description = describe(found, Element([eeg.header]), request.hints)
    rate = rate or description.profile.rate or measured_rate(eeg.stamps)
    marks, stretches = list[Mark](), []
    if rate:
        clock = EegClock(eeg, rate)
        stretches = clock.stretches
        warnings += rate_warnings(measured_rate(clock.steady), rate) + clock.warnings
        for stream in streams:
            if stream is not eeg and is_markers(stream):
                marks += place(stream, clock, warnings)
    channels = description.signal.channels
    stated = describe(found, Element([eeg.header]), Hints(request.hints.device)) if request.hints.unit else description
    return Contents(
        "XDF",
        [Declared(channel.label, unit=_unit(channel.scale)) for channel in stated.signal.channels],
        rate,
        len(eeg.stamps),
        in_blocks(eeg.values),
        marks,
        stretches,
        eeg.stamps,
        [f"The signal is the stream {name!r}, one of {len(streams)}, with the profile {description.device}."],
        warnings,
        channels,
        eeg.field("desc/reference/label"),
    )


def _unit(scale: float | None) -> str:
    return "" if scale is None else {1e-3: "nV", 1: "uV", 1e3: "mV", 1e6: "V"}.get(scale, f"{scale!r} uV")


def _choose(streams: list[Stream], request: Request) -> Stream:
    numeric = [stream for stream in streams if not stream.is_text]
    if not numeric:
        raise Unreadable("it holds no stream of samples. Choose a recording with EEG in it.")
    if request.choice is not None:
        likely = [stream for stream in numeric if request.choice in (stream.field("name"), str(stream.number))]
    else:
        signals = [stream for stream in numeric if not is_markers(stream)] or numeric
        regular = [stream for stream in signals if stream.rate]
        likely = [stream for stream in regular or signals if stream.field("type").casefold() == "eeg"] or regular
    if len(likely) != 1:
        listed = "; ".join(f"{s.number}: {s.field('name')!r} ({s.field('type')!r})" for s in numeric)
        raise Unreadable(
            f"it is not plain which stream is the EEG. It has {listed}. Name or number it: {request.path.name}#NAME"
        )
    return likely[0]
