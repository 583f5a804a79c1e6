"""Device profiles: what an amplifier's stream leaves unsaid, and how to imitate it."""

import re
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

import configs
from nodes.channels.labels import read_reference
from nodes.channels.units import stated_microvolts
from nodes.errors import BadInput, suggest
from nodes.text import read_toml

FOLDER = configs.FOLDER / "devices"
MAX_CHANNELS = 2048
MAX_RATE = 100_000

Count = Annotated[int, Meta(ge=0, le=MAX_CHANNELS)]
Rate = Annotated[float, Meta(ge=1, le=MAX_RATE)]


class Emulation(Struct, frozen=True):
    """How `streamer play --as-device` imitates the device."""

    type: str = "EEG"
    source_id: str = ""
    rate: Rate | None = None  # the recording is resampled to this
    rate_error: Annotated[float, Meta(ge=-0.9, le=1)] = 0.0  # the share by which the true rate exceeds the nominal
    format: Literal["float32", "double64", "int32", "int16"] = "float32"
    scale: Annotated[float, Meta(ge=1e-9, le=1e9)] | None = None  # microvolts a unit; by default the profile's unit
    labels: Literal["standard", "bare", "none"] = "standard"  # at desc/channels/channel, at desc/channel, or nowhere
    channels: tuple[str, ...] = ()  # what to send, by default the profile's channels or else the recording's
    stand_ins: dict[str, str] = {}  # for an electrode that the recording lacks, a neighbour to send instead
    suffix: str = ""  # after each electrode's label
    pad_to: Count = 0  # unconnected channels make up this many
    extras: dict[str, float] = {}  # channels after the EEG, and the value that each stays at
    chunk: Annotated[int, Meta(ge=1, le=10_000)] | None = None  # samples
    clock: Literal["lsl", "unix"] = "lsl"
    jitter: Annotated[float, Meta(ge=0, le=1)] = 0.0  # seconds by which a chunk's timestamps may be late


class Profile(Struct, frozen=True):
    description: str = ""
    streams: tuple[str, ...] = ()  # in a shipped profile: the stream names to recognise it by, with * for any text
    source_ids: tuple[str, ...] = ()  # or these, whatever the stream's name
    channel_counts: tuple[Count, ...] = ()  # recognise only streams with one of these numbers of channels
    channels: tuple[str, ...] = ()  # in order, for a source whose labels name no electrode
    eeg_channels: Count | None = None  # later channels are not EEG, unless their labels name electrodes
    trailing: Count = 0  # up to this many channels may follow the named ones, and are not EEG
    unit: str | float | None = None
    unit_at: tuple[str, ...] = ()  # where a stream's description may hold the microvolts in a count
    reference: str | None = None
    rate: Rate | None = None  # for a source that states none
    stale_twin: bool = False  # the device may leave a silent stream of the same name behind
    emulate: Emulation = Emulation()


def shipped_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def load_profile(name: str) -> Profile:
    """`name` is a shipped profile's, or the path of a TOML file."""
    if name.strip().casefold() in shipped_names():
        return _shipped(name.strip().casefold())
    if name.casefold().endswith(".toml") or re.search(r"[/\\]", name) or (len(name) < 200 and Path(name).is_file()):
        return _read(Path(name))
    raise BadInput(
        f"There is no device profile '{name:.80}'. {suggest(name, shipped_names())} "
        "For one of your own, give its .toml file's path."
    )


def recognise(stream: str, channel_count: int, source_id: str = "") -> str:
    """The name of the shipped profile for a stream."""
    fitting = [
        name
        for name in shipped_names()
        if channel_count in (_shipped(name).channel_counts or (channel_count,))
        and (
            source_id in _shipped(name).source_ids
            or any(fnmatchcase(stream.casefold(), pattern.casefold()) for pattern in _shipped(name).streams)
        )
    ]
    return max(fitting, key=lambda name: bool(_shipped(name).channel_counts), default="generic")


@cache
def _shipped(name: str) -> Profile:
    return _read(FOLDER / f"{name}.toml")


def _read(path: Path) -> Profile:
    table = read_toml(path)
    try:
        _refuse_unknown(table, Profile)
        _refuse_unknown(table.get("emulate"), Emulation)
        profile = msgspec.convert(table, Profile)
        if profile.unit is not None:
            stated_microvolts(str(profile.unit), "'unit'")
        if profile.reference and read_reference(profile.reference) is None:
            raise BadInput(f"'reference' cannot be {profile.reference!r:.60}. Name an electrode, 'ears' or 'average'.")
        if not all(re.fullmatch(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", place) for place in profile.unit_at):
            raise BadInput("'unit_at' must hold paths below the stream's desc, such as 'settings/resolution'.")
    except msgspec.ValidationError as error:
        fault = str(error).replace("`", "'").replace("$.", "")
        raise BadInput(f"Device profile {path}: {fault}. Correct that value.") from error
    except BadInput as error:
        raise BadInput(f"Device profile {path}: {error}") from error
    return msgspec.structs.replace(profile, channels=tuple(label.strip() for label in profile.channels))


def _refuse_unknown(table: Any, kind: type[Struct]) -> None:
    for key in table if isinstance(table, dict) else ():
        if key not in kind.__struct_fields__:
            raise BadInput(f"there is no key '{key}'. {suggest(key, kind.__struct_fields__)}")
