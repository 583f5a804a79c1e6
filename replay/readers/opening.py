"""From what a file says of itself, and the user's hints, to a recording in microvolts."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from nodes.channels.labels import read_reference
from nodes.channels.profiles import load_profile
from nodes.channels.resolve import resolve
from nodes.channels.units import microvolts
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Channel, Samples, Signal
from replay.paths import split_choice
from replay.readers.companions import main_file
from replay.readers.contents import Contents, Request, Unreadable, check_size
from replay.readers.formats import read_contents
from replay.readers.mne_raw import from_raw
from replay.readers.splices import timeline_of
from replay.recording import Recording

log = logging.getLogger(__name__)

ASK_RATE = "The sampling rate is not stated. Pass --rate HZ."


@dataclass(frozen=True)
class Opened:
    name: str
    contents: Contents
    channels: tuple[Channel, ...]

    def samples(self) -> Iterator[Samples]:
        """All that is stored, which needs no rate."""
        scales, stamps, at = np.array([channel.scale or 1.0 for channel in self.channels]), self.contents.stamps, 0
        with reading(self.name):
            blocks = self.contents.read()
            while True:
                with np.errstate(invalid="ignore", over="ignore"):  # a damaged float is left to the gate
                    if (block := next(blocks, None)) is None:
                        break
                    data = np.multiply(block, scales, order="C")
                yield Samples(data, None if stamps is None else stamps[at : at + len(block)])
                at += len(block)
            if at < self.contents.count:
                raise Unreadable("it became shorter while we read it. Wait until it is saved, and try again.")

    def recording(self) -> Recording:
        if (rate := self.contents.rate) is None:
            raise BadInput(f"Cannot read {self.name}. {ASK_RATE}")
        timeline = timeline_of(self.contents, rate)
        if not timeline.stretches:
            raise BadInput(f"Cannot read {self.name}: all of it is marked as a gap. Choose a file with signal in it.")
        return Recording(Signal(self.channels, rate), timeline.seconds, lambda: timeline.arrange(self.samples()))


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Whatever goes wrong with a file becomes one message; libraries raise all sorts of errors on damaged ones."""
    try:
        yield
    except BadInput:
        raise
    except Unreadable as error:
        raise BadInput(f"Cannot read {name}: {error}") from error
    except MemoryError as error:
        raise BadInput(f"Cannot read {name}: it claims more than fits in memory. Export it as EDF.") from error
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise BadInput(f"Cannot read {error.filename}: {error.strerror}. Check the path.") from error
        raise BadInput(
            f"Cannot read {name}: it is damaged, cut short or not what its ending says ({str(error)[:200]!r}). "
            "Copy or export it again."
        ) from error


def open_contents(source: Any, hints: Hints) -> Opened:
    """`source` is a `Path` or an `mne.io.Raw`."""
    name = str(source) if isinstance(source, Path) else "the Raw object"
    profile = load_profile(hints.device or "generic")
    given_rate = hints.rate or profile.rate
    with reading(name):
        if isinstance(source, Path):
            path, choice = split_choice(source)
            contents = read_contents(Request(main_file(path), hints, given_rate, choice))
        else:
            contents = from_raw(source)
        contents = replace(contents, rate=contents.rate or given_rate)
        check_size(len(contents.declared), contents.rate, contents.count)
        if not contents.count:
            raise Unreadable("it holds no samples. If it is cut short, copy it again.")
    if read_reference(contents.reference):
        profile = structs.replace(profile, reference=contents.reference)
    channels = contents.channels or resolve(contents.declared, hints, profile)
    for warning in (*contents.warnings, *_clashes(contents, channels, hints)):
        log.warning("%s: %s", name, warning)
    return Opened(name, contents, channels)


def _clashes(contents: Contents, channels: tuple[Channel, ...], hints: Hints) -> Iterator[str]:
    if hints.rate and contents.rate and not math.isclose(hints.rate, contents.rate, rel_tol=1e-4):
        yield f"it states {contents.rate:g} Hz, so --rate {hints.rate:g} is not used."
    if hints.reference and read_reference(contents.reference) not in (None, "", read_reference(hints.reference)):
        yield f"it states the reference {contents.reference}, but --reference {hints.reference} is used instead."
    for declared, channel in zip(contents.declared, channels, strict=True):
        if hints.unit and channel.kind == "eeg" and microvolts(declared.unit) not in (None, channel.scale):
            yield f"it states {declared.unit}, but --unit {hints.unit} is used instead."
            return
