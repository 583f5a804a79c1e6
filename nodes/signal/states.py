"""The states of an electrode, as names and as codes."""

from nodes.messages import ChannelState

STATES: tuple[ChannelState, ...] = ("good", "mains", "noisy", "railed", "flat", "missing")  # from best to worst
GOOD, HUMMING, NOISY, RAILED, FLAT, MISSING = range(len(STATES))
PLAUSIBLE_UV = (0.5, 3000.0)  # a typical channel's SD over a second; real archives run from 3 to over 400
