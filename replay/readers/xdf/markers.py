"""Which streams hold markers, and which of their samples are events. Senders declare any type and any rate."""

import re

import numpy as np

from nodes.messages import Array
from replay.readers.contents import HELD
from replay.readers.xdf.streams import Stream

_MARKERS = re.compile(r"mark|trig|event|stim|annot|ttl|\b(tag|cue|code)s?\b", re.IGNORECASE)
_SENSORS = re.compile(
    r"gaze|position|mocap|mouse|video|frame|audio|heart|pulse|spo2|battery|quality|impedance|\b(hr|rr|ibi)\b",
    re.IGNORECASE,
)


def is_markers(stream: Stream) -> bool:
    kind, name = stream.field("type"), stream.field("name")
    if stream.is_text or _MARKERS.search(kind):
        return True
    if _SENSORS.search(f"{kind} {name}") and not _MARKERS.search(name):
        return False
    if _is_sampled(stream) or _keeps_its_rate(stream):  # a trigger line rests at zero
        return kind.casefold() != "eeg" and _holds_codes(stream) and np.mean(stream.values != 0) < 0.1
    return bool(_MARKERS.search(name)) or _holds_codes(stream)


def events(stream: Stream) -> dict[int, tuple[str, float]]:
    """Each one's text and duration, by sample. Every sample is an event, but on a sampled line only a new code is."""
    if stream.is_text:
        values = np.array(stream.values, object)
        active = ~np.isin(values, ("", "0"))
    else:
        values = np.nan_to_num(stream.values)
        active = values != 0
    idle: Array = np.count_nonzero(active, axis=1) == 0
    samples, seconds = np.arange(len(values)), np.zeros(len(values))
    if _is_sampled(stream) or (_keeps_its_rate(stream) and idle.mean() > 0.5):
        changes = np.flatnonzero(np.r_[True, (values[1:] != values[:-1]).any(axis=1)])
        lengths = np.diff(stream.stamps[changes])
        seconds[changes[:-1]] = np.where(idle[changes[1:]] & (lengths > HELD), lengths, 0)
        samples = changes[~idle[changes]]
    texts = {sample: " ".join(map(_text, values[sample])).strip() for sample in samples.tolist()}
    return {sample: (text, float(seconds[sample])) for sample, text in texts.items() if text}


def _text(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, np.floating) else str(value)


def _holds_codes(stream: Stream) -> bool:
    return stream.values.shape[1] <= 8 and bool(np.all(stream.values == np.round(stream.values)))


def _usual_step(stream: Stream) -> float:
    """Over several samples, since events may come in pairs and samples in chunks."""
    lag = min(16, len(stream.stamps) - 1)
    return float(np.median(stream.stamps[lag:] - stream.stamps[:-lag])) / lag if lag else np.inf


def _is_sampled(stream: Stream) -> bool:
    """Whether samples come without let-up, and faster than an experiment's events do."""
    return len(stream.stamps) > 32 and _usual_step(stream) < 0.07


def _keeps_its_rate(stream: Stream) -> bool:
    return bool(stream.rate) and 0.5 < _usual_step(stream) * stream.rate < 2
