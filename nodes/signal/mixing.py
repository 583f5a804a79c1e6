"""A montage's settings, and the matrix that they make of a source's channels."""

import logging
from collections import Counter
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple

import numpy as np
from msgspec import Meta, structs

from nodes.channels.electrodes import SCALP, both_names, lead, on_scalp, standard
from nodes.channels.leads import Leads, Sum, implied_reference
from nodes.channels.profiles import MAX_CHANNELS
from nodes.channels.resolve import REPEAT, repeated, unknowns
from nodes.errors import BadInput
from nodes.messages import Array, Channel, SetUp, Signal
from nodes.node import NodeSettings
from nodes.signal.choice import listed, usable

log = logging.getLogger(__name__)
Names = Annotated[tuple[Annotated[str, Meta(min_length=1)], ...], Meta(max_length=MAX_CHANNELS)]


class MontageSettings(NodeSettings, frozen=True):
    channels: Names = ()  # electrodes, or bipolar leads such as "Fp1-T3"; training sets those that a cohort shares
    reference: Literal["average", "recorded"] = "average"  # of the electrodes; a lead has its own
    full_rank: bool = False  # n electrodes against their average span n - 1 dimensions: give just those
    keep: Names = ()  # the channels to pass on, once all of `channels` have made the reference
    may_lose: Annotated[float, Meta(ge=0, le=0.34)] = 0.0  # the share of the electrodes that may be dead or absent

    def __post_init__(self) -> None:
        for key, names in (("channels", self.channels), ("keep", self.keep)):
            if twice := [name for name, count in Counter(map(standard, names)).items() if count > 1]:
                raise ValueError(f"'{key}' names {both_names(twice[0])} twice")


class Mixing(NamedTuple):
    output: Signal
    picks: Array  # the source's columns that it draws on
    recorded: Array  # a mask of the electrodes that have such a column
    is_reference: Array  # a mask of the electrode whose own signal is zero, whether or not it has one


@lru_cache(maxsize=16)
def mixing_for(settings: MontageSettings, signal: Signal) -> Mixing:
    """Raises `BadInput` if the source cannot give what the settings ask for."""
    if signal.bands:
        raise BadInput("The montage must come before the 'bands' node. Change their 'input's.")
    keep = [standard(name) for name in settings.keep]
    names = [standard(name) for name in settings.channels or usable(signal)]
    names += [name for name in keep if name not in names]
    if not names:
        raise BadInput(" ".join(unknowns(signal.channels)) or "No channel is on the scalp. Check --channels.")
    average = settings.reference == "average"
    if keep and not (average and any(not lead(name) for name in keep)):
        names = keep
    sums = Leads(signal.channels).derive(names, any_reference=average)
    missing = [name for name in names if name not in sums]
    sums |= {name: {name: 1.0} for name in missing}
    spare = _spare(settings.may_lose, keep or names, sums)
    if len(missing) > spare:
        raise BadInput(_lacking(missing, spare, signal))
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
    channels = tuple(
        Channel(name, name, reference="average" if rows and not lead(name) else None) for name in keep or names
    )
    weights, source = tuple(map(tuple, mixing.tolist())), signal.source or set_up_of(signal)
    return Mixing(
        structs.replace(signal, channels=channels, electrodes=electrodes, mixing=weights, spare=spare, source=source),
        np.array([columns[name] for name in electrodes if name in columns and name not in missing], dtype=np.int64),
        np.array([name in columns and name not in missing for name in electrodes]),
        np.array([name == implied_reference(signal.channels) and name not in missing for name in electrodes]),
    )


def set_up_of(signal: Signal) -> SetUp:
    references = {channel.reference for channel in signal.channels if on_scalp(channel.name)}
    return SetUp(signal.rate, tuple(sorted(usable(signal))), references.pop() if len(references) == 1 else None)


def _spare(share: float, wanted: list[str], sums: dict[str, Sum]) -> int:
    """How many electrodes may be lost. None may in a chain of leads, where each carries all those beyond it."""
    sources = {source for parts in sums.values() for source in parts}
    chained = any(lead(source) and source not in sums for source in sources)
    return 0 if chained else int(share * min(len(sources), len(wanted)) + 1e-9)


def _helmert(n: int) -> Array:
    """An orthonormal basis of the vectors that sum to zero: row k sets channel k against the mean of those before."""
    k = np.arange(1, n)[:, None]
    return (np.tri(n - 1, n) - k * np.eye(n - 1, n, 1)) / np.sqrt(k * (k + 1))


def _lacking(missing: list[str], spare: int, signal: Signal) -> str:
    needs = f"The model needs {listed(missing, 64)}"
    if not any(on_scalp(channel.name) for channel in signal.channels if channel.kind == "eeg"):
        return f"{needs}. {' '.join(unknowns(signal.channels))}".strip()
    has = listed([channel.name for channel in signal.channels if channel.kind == "eeg" and channel.name], 64)
    one = len(missing) == 1 and missing[0] in SCALP
    as_reference = f" If {missing[0]} is the amplifier's reference, pass --reference {missing[0]}." if one else ""
    allowed = f" It can go without {spare} at most." if spare else ""
    return (
        f"{needs}, which the source lacks.{allowed} The source has {has}.{as_reference} "
        "If its labels are wrong, pass --channels; else record what is missing, or train a model without it."
    )


def _refuse_unclear(electrodes: tuple[str, ...], signal: Signal) -> None:
    used = [channel for channel in signal.channels if channel.name.partition(REPEAT)[0] in electrodes]
    if len(references := sorted({channel.reference for channel in used if channel.reference})) > 1:
        log.warning("The channels are against different references (%s), which we take as one.", ", ".join(references))
    if repeated(used) or any(channel.scale is None for channel in used):
        raise BadInput(" ".join(line for line in unknowns(used) if "name no electrodes" not in line))
