"""Which of a source's channels a model takes unasked, and which a cohort's recordings share."""

import logging
import re
from collections.abc import Mapping

from nodes.channels.electrodes import EARS, SCALP, both_names, lead, on_scalp
from nodes.channels.leads import Leads, implied_reference
from nodes.channels.resolve import REPEAT, unknowns
from nodes.errors import BadInput
from nodes.messages import Channel, Signal
from nodes.text import some

log = logging.getLogger(__name__)


def listed(names: list[str], most: int) -> str:
    return some(map(both_names, names), most)


def usable(signal: Signal) -> list[str]:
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
    layouts = {signal.channels: usable(signal) for signal in signals.values()}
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
            f"The recordings share no EEG channel: {first} has {listed(names, 6)}, and {lacking[names[0]][0]} lacks "
            f"{names[0]}. Leave out the recordings that differ, or correct their labels."
        )
    if lost := [name for name in candidates if 0 < len(lacking[name]) <= len(signals) / 2]:
        culprits = list(dict.fromkeys(source for name in lost for source in lacking[name]))
        log.warning(
            "%s will not be used, being absent from %s. Leave out those recordings to keep them.",
            listed(lost, 24),
            some(culprits, 5),
        )
    return tuple(usable(Signal(tuple(Channel(name, name) for name in shared), 1.0)))
