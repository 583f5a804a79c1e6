"""Fixes a graph's channels and rate from a cohort, so that a model sees every later signal as it saw that one."""

import logging
import math
from collections.abc import Mapping
from typing import Any

from nodes.errors import BadInput
from nodes.messages import Signal
from nodes.signal.bands import Bands, clip
from nodes.signal.choice import common_channels
from nodes.signal.gate import Gate
from nodes.signal.montage import Montage
from nodes.signal.resample import USABLE, Resample
from streamer.graph.graph import Graph

log = logging.getLogger(__name__)
_NEARLY = 0.95  # a method that uses the whole spectrum still takes 250 Hz for 256


def pin(graph: Graph, signals: Mapping[str, Signal]) -> Graph:
    """`signals` are the cohort's recordings, by a name that the user knows."""
    montage, resample, bands = graph.find(Montage), graph.find(Resample), graph.find(Bands)
    if montage is None or resample is None:
        raise BadInput(f"Config '{graph.name}' cannot be trained: add a 'montage' and a 'resample' node to it.")
    if montage.settings.may_lose and not graph.find(Gate):
        raise BadInput(f"Config '{graph.name}' has no 'gate' to hold montage.may_lose to its limit. Add one.")
    slowest = min(signals, key=lambda name: signals[name].rate)
    rate = min(resample.settings.rate or signals[slowest].rate, signals[slowest].rate / _NEARLY)
    if rate != resample.settings.rate:
        rate = signals[slowest].rate
        if resample.settings.rate or len({signal.rate for signal in signals.values()}) > 1:
            log.warning("The model runs at %g Hz, the rate of %s, which is the cohort's slowest.", rate, slowest)
    changes: dict[str, Any] = {
        f"{montage.name}.channels": montage.settings.channels or common_channels(signals),
        f"{resample.name}.rate": rate,
    }
    lowest = _NEARLY * rate
    if bands:
        edges = changes[f"{bands.name}.edges"] = clip(bands.settings.edges, rate)
        top = max(high for _, high in edges)
        lowest = min(lowest, top / USABLE)
        if top > (resample.settings.highest or math.inf):
            changes[f"{resample.name}.highest"] = None
            log.warning(
                "The bands reach %g Hz, so mains hum is not kept out. A hum that shows will cost the label.", top
            )
        for low, high in sorted(set(bands.settings.edges) - set(edges)):
            fate = f"clipped to {USABLE * rate:g} Hz" if low in dict(edges) else "left out"
            log.warning("At %g Hz, the band %g-%g Hz reaches the Nyquist frequency, and is %s.", rate, low, high, fate)
    changes[f"{resample.name}.lowest_rate"] = resample.settings.lowest_rate or lowest
    return graph.with_settings(changes)


def pin_like(graph: Graph, trained: Graph) -> Graph:
    """Fills in what `graph` leaves to training, from a graph that was trained."""
    changes: dict[str, Any] = {}
    for cls, keys in ((Montage, ("channels",)), (Resample, ("rate", "lowest_rate"))):
        if (step := graph.find(cls)) and (other := trained.find(cls)):
            for key in keys:
                changes[f"{step.name}.{key}"] = getattr(step.settings, key) or getattr(other.settings, key)
            if cls is Resample and not other.settings.highest:  # `pin` drops it where the bands go higher
                changes[f"{step.name}.highest"] = None
    if (bands := graph.find(Bands)) and (resample := trained.find(Resample)):
        changes[f"{bands.name}.edges"] = clip(bands.settings.edges, resample.settings.rate)
    return graph.with_settings(changes)
