"""Where a live graph begins."""

from nodes.node import Source


class Inlet(Source):
    """All of an LSL stream's channels, in microvolts. The engine feeds it from a `nodes.lsl.receiver.Receiver`."""
