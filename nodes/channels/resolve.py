"""The one resolver for streams and files: from what a source declares to named channels with a scale."""

import logging
import re
from collections import Counter
from collections.abc import Sequence

from msgspec import Struct

from nodes.channels.electrodes import EARS, SCALP, on_scalp
from nodes.channels.labels import Reading, is_common, kind_in, read_label, read_reference
from nodes.channels.profiles import Profile, load_profile
from nodes.channels.units import measures_something_else, microvolts, stated_microvolts
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Channel

log = logging.getLogger(__name__)

REPEAT = "#"  # the second channel named F1 is "F1#2"
SKIP = ("", "-")  # in --channels or a profile: a channel to leave out
_UNTYPED = ("", "eeg", "exg", "data", "signal", "unknown", "n/a", "none", "ref", "bipolar")


class Declared(Struct, frozen=True):
    """What a source says of one channel."""

    label: str
    kind: str = ""
    unit: str = ""  # --unit overrides this, since sources get it wrong
    scale: float | None = None  # microvolts a unit, where the reader has calibrated the samples; nothing overrides it


def resolve(declared: Sequence[Declared], hints: Hints, profile: Profile | None = None) -> tuple[Channel, ...]:
    """Flags come first, then the source's own word, then the profile. What none of them gives is left unknown."""
    profile = profile or load_profile(hints.device or "generic")
    stated = stated_microvolts(hints.unit) if hints.unit is not None else None
    readings = [read_label(channel.label) for channel in declared]
    kinds = [_kind(channel, reading) for channel, reading in zip(declared, readings, strict=True)]
    for index in range(profile.eeg_channels or len(kinds), len(kinds)):
        if kinds[index] == "eeg" and not readings[index].electrode:
            kinds[index] = "misc"
    for index, label in _given_labels(readings, kinds, hints, profile).items():
        readings[index] = read_label(label)
        kinds[index] = "misc" if label in SKIP else readings[index].kind or "eeg"
        if label in SKIP:
            readings[index] = Reading("")

    names, references = _names(_without_cap_positions(readings), kinds)
    reference = _stated_reference(hints.reference or profile.reference)
    channels = []
    for channel, name, kind, against in zip(declared, _numbered(names), kinds, references, strict=True):
        scale = _scale(channel, kind, stated, profile)
        referential = kind == "eeg" and not (on_scalp(name) and "-" in name)
        if hints.reference and is_common(against):
            against = None
        channels.append(Channel(channel.label, name, kind, (against or reference) if referential else None, scale))
    return tuple(channels)


def unknowns(channels: Sequence[Channel]) -> list[str]:
    """What the source leaves open about its EEG channels, each with the flag that settles it."""
    eeg = [channel for channel in channels if channel.kind == "eeg"]
    sentences = []
    if not eeg:
        sentences.append("No channel is EEG by its label, type or unit. If some are, name them with --channels A,B,...")
    elif not any(on_scalp(channel.name) for channel in eeg):
        fault = "labels name no electrodes" if any(channel.name for channel in eeg) else "channels have no labels"
        sentences.append(f"The {fault}. Name only the EEG channels, in order, with --channels A,B,...")
    if twice := repeated(eeg):
        sentences.append(f"More than one channel is {', '.join(twice)}. Tell them apart with --channels A,B,...")
    if unscaled := [channel.name for channel in eeg if channel.scale is None]:
        which = "" if len(unscaled) == len(eeg) else f" of {', '.join(filter(None, unscaled[:8])) or 'some channels'}"
        sentences.append(f"The unit{which} is not stated. Pass --unit (uV, mV, V, nV or microvolts a count).")
    return sentences


def repeated(channels: Sequence[Channel]) -> list[str]:
    """The names that more than one channel claims."""
    names = {channel.name for channel in channels}
    return [channel.name for channel in channels if f"{channel.name}{REPEAT}2" in names]


def _kind(channel: Declared, reading: Reading) -> str:
    """Sources type all sorts of channels as EEG, so any other evidence outweighs that."""
    typed = channel.kind.strip().casefold()
    if reading.kind:
        return reading.kind
    if typed not in _UNTYPED and not typed.startswith("eeg"):
        return kind_in(typed) or "misc"
    return "misc" if measures_something_else(channel.unit) else "eeg"


def _given_labels(readings: list[Reading], kinds: list[str], hints: Hints, profile: Profile) -> dict[int, str]:
    """The labels from --channels or the profile, by index."""
    labels = hints.channels
    if labels is None:
        if not profile.channels or any(reading.electrode for reading in readings):
            return {}
        labels = profile.channels
    eeg = [index for index, kind in enumerate(kinds) if kind == "eeg"]
    if len(labels) == len(kinds):
        return dict(enumerate(labels))
    if 0 <= len(eeg) - len(labels) <= profile.trailing:
        if hints.channels and len(eeg) - len(labels) > 1:
            log.warning("--channels names %d of %d channels. The last ones are left out.", len(labels), len(eeg))
        return dict(zip(eeg, [*labels, *["-"] * profile.trailing], strict=False))
    if hints.channels is None:
        log.warning("The profile names %d channels and the source has %d: names not used.", len(labels), len(kinds))
        return {}
    # With one label too few, every later channel would take its neighbour's name.
    either = f" ({len(eeg)} of them EEG)" if 0 < len(eeg) < len(kinds) else ""
    raise BadInput(
        f"--channels names {len(labels)} channels, but the source has {len(kinds)}{either}. "
        "Name each one in order, and write - for one to leave out."
    )


def _without_cap_positions(readings: list[Reading]) -> list[Reading]:
    """On a cap numbered A1, A2, A3 … B1 …, as BioSemi's are, A1 is no ear and C3 is not over the motor cortex."""
    places = [re.fullmatch(r"(?:EEG )?(?:\d-)?(([A-Z])\d\d?)(?:-\w+)?", reading.text.upper()) for reading in readings]
    found = {place[1] for place in places if place}
    if found >= {"A1", "A2", "A3", "A4"}:
        letters = {name[0] for name in found if found >= {f"{name[0]}{k}" for k in (1, 2, 3)}}
    else:
        letters = {"C"} if found >= {f"C{k}" for k in range(1, 9)} else set()
    return [
        Reading(f"cap {place[1]}") if place and place[2] in letters else reading
        for reading, place in zip(readings, places, strict=True)
    ]


def _names(readings: list[Reading], kinds: list[str]) -> tuple[list[str], list[str | None]]:
    """Fp1-Cz is a bipolar lead, unless the other scalp channels are against Cz too."""
    against = [r.against for r, kind in zip(readings, kinds, strict=True) if kind == "eeg" and r.electrode in SCALP]
    named = [reference for reference in against if reference]
    shared = named[0] if len(named) > 1 and len(set(named)) == 1 and len(named) >= len(against) - 1 else None
    names: list[str] = []
    for reading, kind in zip(readings, kinds, strict=True):
        between_ears = reading.electrode in EARS and reading.against in EARS and reading.against not in named
        if not reading.electrode or (kind != "eeg" and reading.against):
            names.append(reading.text)
        elif reading.against in (shared, reading.electrode) or (is_common(reading.against) and not between_ears):
            names.append(reading.electrode)
        else:
            names.append(f"{reading.electrode}-{reading.against}")
    return names, [r.against if name == r.electrode else None for r, name in zip(readings, names, strict=True)]


def _numbered(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        while name and seen[name]:
            seen[name] += 1
            name = f"{name}{REPEAT}{seen[name]}"
        seen[name] += 1
        unique.append(name)
    return unique


def _stated_reference(text: str | None) -> str | None:
    reference = read_reference(text) if text else ""
    if reference is None:
        raise BadInput(f"--reference cannot be {text!r:.60}. Name an electrode such as Cz or A1, 'ears' or 'average'.")
    return reference or None


def _scale(channel: Declared, kind: str, stated: float | None, profile: Profile) -> float | None:
    if channel.scale is not None:
        return channel.scale
    # A bare number in a header is no unit: it may be a code.
    own = microvolts(channel.unit) if re.search(r"[^\d\s.eE+-]", channel.unit) else None
    if kind in ("trigger", "misc"):
        return None if kind == "trigger" else own
    return stated or own or (stated_microvolts(str(profile.unit)) if profile.unit else None)
