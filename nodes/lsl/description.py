"""Reading and writing a stream's description: its channels, their scale, and what identifies the device."""

import hashlib
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from msgspec import structs

from nodes.channels.electrodes import SCALP
from nodes.channels.labels import read_reference
from nodes.channels.profiles import MAX_CHANNELS, MAX_RATE, Profile, load_profile, recognise
from nodes.channels.resolve import REPEAT, Declared, resolve
from nodes.channels.units import microvolts
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.lsl.discovery import Found
from nodes.messages import Signal

PLAYER = "player"  # the element of a description that marks `streamer play`
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}  # how MNE-LSL writes units
_SERIAL = re.compile(r"serial(?!.?port).*|mac(.?addr.*)?", re.IGNORECASE)  # a port changes when a dongle is replugged
_IDENTIFYING = re.compile(rf"{_SERIAL.pattern}|mac.*|manufacturer|model|device.*|subject.*|patient.*|id", re.IGNORECASE)


@dataclass(frozen=True)
class Description:
    signal: Signal
    device: str  # the profile's name
    profile: Profile


def refuse_unusable(stream: Found, hints: Hints) -> None:
    """What can be told before connecting."""
    if not stream.numeric:
        raise BadInput(
            f"The stream {stream} holds text, not samples. Name an EEG stream; 'streamer streams' lists them."
        )
    if not 0 < stream.channel_count <= MAX_CHANNELS:
        raise BadInput(f"The stream {stream} must have 1 to {MAX_CHANNELS} channels. Send fewer.")
    rate = hints.rate or stream.rate or load_profile(hints.device or "generic").rate
    if not rate:
        raise BadInput(f"The stream {stream} states no sampling rate. If it is EEG, pass its rate with --rate.")
    if not (1 <= rate <= MAX_RATE and 0 <= stream.rate <= MAX_RATE):
        raise BadInput(f"The stream {stream} must have a rate of 1 to {MAX_RATE} Hz. Check it, and --rate.")


def describe(stream: Found, info: Any, hints: Hints, profile: Profile | None = None) -> Description:
    """`info` is the stream's full `StreamInfo`. A given `profile` is used in place of the device's file."""
    name = _text_at(info.desc(), f"{PLAYER}/imitates") or stream.name
    device = hints.device or recognise(name, stream.channel_count, stream.source_id)
    profile = profile or load_profile(device)
    resolutions = (microvolts(_text_at(info.desc(), path)) for path in profile.unit_at)
    if resolution := next(filter(None, resolutions), None):
        profile = structs.replace(profile, unit=resolution)
    if reference := _reference(info.desc()):
        profile = structs.replace(profile, reference=reference)
    channels = resolve(_declared(info.desc(), stream.channel_count), hints, profile)
    return Description(Signal(channels, hints.rate or stream.rate or profile.rate or math.nan), device, profile)


def layout_digest(stream: Found, info: Any) -> str:
    """Equal for two outlets that nothing in their descriptions tells apart. Impedances and the like may change."""
    nodes = [
        node
        for group in (info.desc(), *_children(info.desc()))
        for node in _children(group)
        if _IDENTIFYING.fullmatch(node.name()) or node.name().casefold().startswith("resolu")
    ]
    nodes += [node for node in _deep(info.desc()) if _SERIAL.fullmatch(node.name())]
    telling = [(node.name(), node.child_value(), [part.child_value() for part in _children(node)]) for node in nodes]
    if reference := _reference(info.desc()):
        telling.append(("reference", reference, []))
    facts = stream.type, stream.channel_count, stream.rate, stream.format, _declared(info.desc(), stream.channel_count)
    return hashlib.sha256(repr((facts, telling)).encode()).hexdigest()[:16]


def _reference(desc: Any) -> str:
    """The common reference, if the stream states one that we know."""
    label = _text_at(desc, "reference/label")
    return label if read_reference(label) else ""


def _declared(desc: Any, count: int) -> list[Declared]:
    # Mitsar leaves out the `channels` element, and may say `name` for `label`.
    nodes = [
        node for parent in (desc.child("channels"), desc) for node in _children(parent) if node.name() == "channel"
    ]
    if len(nodes) != count:
        return [Declared("")] * count  # there is no telling which channels they belong to
    declared = []
    for node in nodes:
        label, unit = node.child_value("label") or node.child_value("name"), node.child_value("unit").strip()
        declared.append(Declared(label, node.child_value("type"), _POWERS_OF_TEN.get(unit, unit)))
    return declared


def _children(node: Any) -> Iterator[Any]:
    child = node.first_child()
    while not child.empty():
        yield child
        child = child.next_sibling()


def _deep(desc: Any) -> Iterator[Any]:
    """The elements below the second level, except the channels'."""
    level, depth = [desc], 0
    while level := [node for parent in level for node in _children(parent) if not node.name().startswith("channel")]:
        if (depth := depth + 1) > 2:
            yield from level


def _text_at(node: Any, path: str) -> str:
    for name in path.split("/"):
        node = node.child(name)
    return node.child_value()


def write_channels(parent: Any, channels: Sequence[Declared]) -> None:
    for channel in channels:
        node = parent.append_child("channel")
        for key, value in (("label", channel.label), ("type", channel.kind), ("unit", channel.unit)):
            if value:
                node.append_child_value(key, value)


def declare(signal: Signal) -> list[Declared]:
    """What to tell others of `signal`'s channels, so that they read them as we do."""
    declared = []
    for channel in signal.channels:
        label = channel.name.removeprefix("cap ").partition(REPEAT)[0]
        if label and channel.reference in SCALP:
            label += f"-{channel.reference}"  # that electrode has no channel of its own, and a montage may need it
        kind = channel.kind.upper() if len(channel.kind) == 3 else channel.kind.title()
        declared.append(Declared(label, kind, "microvolts" if channel.scale else ""))
    return declared
