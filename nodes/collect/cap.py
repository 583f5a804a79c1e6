"""A montage that takes any cap."""

from msgspec import structs

from nodes.channels.resolve import REPEAT
from nodes.messages import Channel
from nodes.signal.montage import Montage

_MOST = 64  # channels; a distance between covariances costs the cube of their number


class Cap(Montage):
    """Does without labels and units, since a record's can be put right when it is read."""

    def start(self) -> None:
        channels = self.signal.channels
        eeg = [k for k, channel in enumerate(channels) if channel.kind == "eeg" and REPEAT not in channel.name]
        kept = set(eeg[:: -(-len(eeg) // _MOST) or 1])
        named = (
            structs.replace(channel, name=channel.name or f"channel {k + 1}", scale=channel.scale or 1.0)
            if k in kept
            else Channel(channel.label, "", "misc")
            for k, channel in enumerate(channels)
        )
        self.signal = structs.replace(self.signal, channels=tuple(named))
        super().start()
