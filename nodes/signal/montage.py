"""Picks and re-references a source's channels, so that every amplifier gives the model the same ones."""

import logging
import re
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple

import numpy as np
from msgspec import Meta, structs

from nodes.channels.electrodes import EARS, SCALP, both_names, lead, on_scalp, standard
from nodes.channels.leads import Leads, implied_reference
from nodes.channels.profiles import MAX_CHANNELS
from nodes.channels.resolve import REPEAT, repeated, unknowns
from nodes.errors import BadInput
from nodes.messages import Array, Channel, Samples, Signal
from nodes.node import Node, NodeSettings, Out

log = logging.getLogger(__name__)
Names = Annotated[tuple[Annotated[str, Meta(min_length=1)], ...], Meta(max_length=MAX_CHANNELS)]


class Montage(Node):
    """A fixed linear map from the source's channels. Channels that it does not draw on cannot affect its output."""

    class Settings(NodeSettings, frozen=True):
        channels: Names = ()  # electrodes, or bipolar leads such as "Fp1-T3"; training sets those that a cohort shares
        reference: Literal["average", "recorded"] = "average"  # of the electrodes; a lead has its own
        full_rank: bool = False  # n electrodes against their average span n - 1 dimensions: give just those
        keep: Names = ()  # the channels to pass on, once all of `channels` have made the reference

        def __post_init__(self) -> None:
            for key, names in (("channels", self.channels), ("keep", self.keep)):
                if twice := [name for name, count in Counter(map(standard, names)).items() if count > 1]:
                    raise ValueError(f"'{key}' names {both_names(twice[0])} twice")

    settings: Settings

    def start(self) -> None:
        self.output, self.picks, self.weights = _plan(self.settings, self.signal)
        from nodes.signal import loops

        self.loops = loops

    def process(self, samples: Samples) -> Out:
        return (Samples(self.loops.mix(self.loops.as_input(samples.data), self.picks, self.weights), samples.stamps),)


class _Plan(NamedTuple):
    output: Signal
    picks: Array
    weights: Array


def check(settings: Montage.Settings, signal: Signal) -> Signal:
    """What the montage would give for `signal`, or the `BadInput` that it would raise. It loads no compiled code."""
    return _plan(settings, signal).output


@lru_cache(maxsize=16)
def _plan(settings: Montage.Settings, signal: Signal) -> _Plan:
    if signal.bands:
        raise BadInput("The montage must come before the 'bands' node. Change their 'input's.")
    keep = [standard(name) for name in settings.keep]
    names = [standard(name) for name in settings.channels or _usable(signal)]
    names += [name for name in keep if name not in names]
    if not names:
        raise BadInput(" ".join(unknowns(signal.channels)) or "No channel is on the scalp. Check --channels.")
    average = settings.reference == "average"
    if keep and not (average and any(not lead(name) for name in keep)):
        names = keep
    sums = Leads(signal.channels).derive(names, any_reference=average)
    if missing := [name for name in names if name not in sums]:
        raise BadInput(_lacking(missing, signal))
    electrodes = tuple(dict.fromkeys(source for name in names for source in sums[name]))
    _refuse_unclear(electrodes, signal)

    mixing = np.array([[sums[name].get(source, 0.0) for source in electrodes] for name in names])
    rows = [row for row, name in enumerate(names) if not lead(name)] if average else []
    if len(rows) == 1:
        raise BadInput(f"{names[rows[0]]} alone is zero against its own average. Set montage.reference=recorded.")
    if rows and settings.full_rank and {names[row] for row in rows} <= set(keep or names):
        mixing[rows[1:]] = _helmert(len(rows)) @ mixing[rows]
        renamed = {names[row]: f"dimension {k}" for k, row in enumerate(rows)}
        keep = [renamed.get(name, name) for name in keep or names if name != names[rows[0]]]
        names = [renamed.get(name, name) for name in names]
    elif rows:
        mixing[rows] -= mixing[rows].mean(axis=0)
    mixing = mixing[[names.index(name) for name in keep or names]]

    columns = {channel.name: index for index, channel in enumerate(signal.channels)}
    present = [k for k, name in enumerate(electrodes) if name in columns]  # an absent reference is zero
    channels = tuple(
        Channel(name, name, reference="average" if rows and not lead(name) else None) for name in keep or names
    )
    return _Plan(
        structs.replace(signal, channels=channels, electrodes=electrodes, mixing=tuple(map(tuple, mixing.tolist()))),
        np.array([columns[electrodes[k]] for k in present], dtype=np.int64),
        np.ascontiguousarray(mixing[:, present]),
    )


def _helmert(n: int) -> Array:
    """An orthonormal basis of the vectors that sum to zero: row k sets channel k against the mean of those before."""
    k = np.arange(1, n)[:, None]
    return (np.tri(n - 1, n) - k * np.eye(n - 1, n, 1)) / np.sqrt(k * (k + 1))


def _lacking(missing: list[str], signal: Signal) -> str:
    needs = f"The model needs {_listed(missing, 64)}"
    if not any(on_scalp(channel.name) for channel in signal.channels if channel.kind == "eeg"):
        return f"{needs}. {' '.join(unknowns(signal.channels))}".strip()
    has = _listed([channel.name for channel in signal.channels if channel.kind == "eeg" and channel.name], 64)
    one = len(missing) == 1 and missing[0] in SCALP
    as_reference = f" If {missing[0]} is the amplifier's reference, pass --reference {missing[0]}." if one else ""
    return (
        f"{needs}, which the source lacks. It has {has}.{as_reference} "
        "If its labels are wrong, pass --channels; else record what is missing, or train a model without it."
    )


def _refuse_unclear(electrodes: tuple[str, ...], signal: Signal) -> None:
    used = [channel for channel in signal.channels if channel.name.partition(REPEAT)[0] in electrodes]
    if len(references := sorted({channel.reference for channel in used if channel.reference})) > 1:
        log.warning("The channels are against different references (%s), which we take as one.", ", ".join(references))
    if repeated(used) or any(channel.scale is None for channel in used):
        raise BadInput(" ".join(line for line in unknowns(used) if "name no electrodes" not in line))


def _listed(names: list[str], most: int) -> str:
    return ", ".join(map(both_names, names[:most])) + (f" and {len(names) - most} more" if len(names) > most else "")


def _usable(signal: Signal) -> list[str]:
    """A source's scalp electrodes, front to back; failing those its leads; failing those whatever it calls EEG."""
    names = [channel.name for channel in signal.channels if channel.kind == "eeg" and channel.name]
    names = [name for name in dict.fromkeys([*names, implied_reference(signal.channels)]) if name]
    names = [name for name in names if not re.search(rf"{REPEAT}\d+$", name)]
    electrodes = sorted((name for name in names if name in SCALP), key=SCALP.__getitem__)
    leads = [name for name in names if lead(name) and on_scalp(name)]
    others = [name for name in names if not on_scalp(name) and name not in EARS and not lead(name)]
    if len(others) > 3 * len(electrodes + leads):  # a numbered cap, with the odd landmark such as Cz
        return sorted(others + electrodes, key=_natural)
    if len(leads) > len(electrodes):
        return sorted(leads, key=lambda name: [SCALP.get(part, -1) for part in name.split("-")])
    return electrodes


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(9), name)


def common_channels(signals: Mapping[str, Signal]) -> tuple[str, ...]:
    """The scalp channels that every recording has or can derive. `signals` is keyed by what to call each recording."""
    layouts = {signal.channels: _usable(signal) for signal in signals.values()}
    for source, signal in signals.items():
        if not layouts[signal.channels]:
            raise BadInput(f"{source}: {' '.join(unknowns(signal.channels)) or 'no channel is on the scalp.'}")
    candidates = list(dict.fromkeys(name for names in layouts.values() for name in names))
    offered = {channels: Leads(channels).derive(candidates, any_reference=False) for channels in layouts}
    lacking = {
        name: [s for s, signal in signals.items() if name not in offered[signal.channels]] for name in candidates
    }
    shared = [name for name in candidates if not lacking[name]]
    if not shared:
        first = next(iter(signals))
        names = layouts[signals[first].channels]
        raise BadInput(
            f"The recordings share no EEG channel: {first} has {_listed(names, 6)}, and {lacking[names[0]][0]} lacks "
            f"{names[0]}. Leave out the recordings that differ, or correct their labels."
        )
    if lost := [name for name in candidates if 0 < len(lacking[name]) <= len(signals) / 2]:
        culprits = list(dict.fromkeys(source for name in lost for source in lacking[name]))
        log.warning(
            "%s will not be used, being absent from %s. Leave out those recordings to keep them.",
            _listed(lost, 24),
            _listed(culprits, 5),
        )
    return tuple(_usable(Signal(tuple(Channel(name, name) for name in shared), 1.0)))
