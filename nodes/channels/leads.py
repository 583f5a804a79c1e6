"""Deriving the electrodes and leads that a model needs from the channels that a source has."""

from collections import Counter, deque
from collections.abc import Sequence

from nodes.channels.electrodes import EARS, SCALP, lead
from nodes.messages import Channel

Sum = dict[str, float]  # weights, by the name of a source's channel


def implied_reference(channels: Sequence[Channel]) -> str | None:
    """The electrode that all referential channels are recorded against. Its own signal is zero."""
    references = {channel.reference for channel in channels if channel.kind == "eeg" and channel.reference}
    only = references.pop() if len(references) == 1 else None
    return only if only in SCALP or only in EARS else None


class Leads:
    """A source's EEG channels as a network: a lead joins two electrodes, and a referential channel joins one to the
    common reference. The difference between two electrodes is the sum along the shortest path from one to the other."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.names = [channel.name for channel in channels if channel.kind == "eeg" and channel.name]
        if (zero := implied_reference(channels)) and zero not in self.names:
            self.names.append(zero)
        self.recorded = {(channel.name, channel.reference) for channel in channels if channel.kind == "eeg"}
        self.links: dict[str, list[tuple[str, str, float]]] = {}
        for name in sorted(self.names):
            plus, minus = lead(name) or (name, "")
            self.links.setdefault(minus, []).append((plus, name, 1.0))
            self.links.setdefault(plus, []).append((minus, name, -1.0))
        self.reached: dict[str, dict[str, Sum]] = {}

    def against(self, origin: str) -> dict[str, Sum]:
        """Every electrode that can be had against `origin`, which is "" for the common reference."""
        if origin not in self.reached:
            sums: dict[str, Sum] = {origin: {}}
            queue = deque([origin])
            while queue:
                here = queue.popleft()
                for there, channel, sign in self.links.get(here, ()):
                    if there not in sums:
                        sums[there] = {**sums[here], channel: sign}
                        queue.append(there)
            self.reached[origin] = sums
        return self.reached[origin]

    def derive(self, names: Sequence[str], any_reference: bool) -> dict[str, Sum]:
        """Those of `names` that can be had. With `any_reference`, a chain of bipolar leads gives electrodes too."""
        electrodes = [name for name in names if not lead(name)]
        common = self.against("")
        if any_reference and any(name not in common for name in electrodes):
            start = next((name for name in electrodes if name not in common and name in self.links), "")
            counts = Counter(
                {origin: sum(name in self.against(origin) for name in electrodes) for origin in ("", start)}
            )
            common = self.against(counts.most_common(1)[0][0])
        sums = {name: common[name] for name in electrodes if name in common}
        for name in names:
            if (pair := lead(name)) and pair[0] in self.against(pair[1]):
                sums[name] = dict(reversed(self.against(pair[1])[pair[0]].items()))
            elif pair and pair in self.recorded:  # C3-A2, where other channels are against A1
                sums[name] = {pair[0]: 1.0}
        return sums
