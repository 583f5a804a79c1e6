"""From what a file says of itself, and the user's hints, to a recording in microvolts."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from nodes.channels.resolve import resolve
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Channel, Samples, Signal
from replay.readers.contents import Contents, Unreadable, check_size
from replay.readers.formats import read_contents
from replay.readers.raw import from_raw
from replay.recording import Recording
from replay.timeline import Stretch, Timeline

log = logging.getLogger(__name__)


@contextmanager
def reading(name: str) -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        raise BadInput(f"Cannot read {name}: {error}") from error
    except OSError as error:
        raise BadInput(f"Cannot read {name}: {error.strerror or error}. Check the path.") from error


def open_file(source: Any, hints: Hints, name: str) -> Recording:
    with reading(name):
        contents = read_contents(source, hints) if isinstance(source, Path) else from_raw(source)
        check_size(len(contents.declared), contents.rate, contents.count)
    for warning in contents.warnings:
        log.warning("%s: %s", name, warning)
    channels = resolve(contents.declared, hints)
    rate = contents.rate or 1.0
    marks = tuple(sorted(contents.marks, key=lambda mark: mark.t))
    timeline = Timeline(rate, tuple(contents.stretches) or (Stretch(0, contents.count, 0.0),), marks)
    return Recording(Signal(channels, rate), timeline.seconds, lambda: timeline.arrange(_samples(contents, channels)))


def _samples(contents: Contents, channels: tuple[Channel, ...]) -> Iterator[Samples]:
    scales = np.array([channel.scale or 1.0 for channel in channels])
    for block in contents.read():
        yield Samples(np.multiply(block, scales, order="C"))
