"""Which rate a file is read at, when its channels have several."""

from collections.abc import Sequence
from statistics import median_high

from nodes.channels.electrodes import on_scalp
from nodes.channels.resolve import Declared, resolve
from nodes.hints import Hints


def eeg_rate(declared: Sequence[Declared], rates: Sequence[int], hints: Hints) -> tuple[int, set[int]]:
    """The one of `rates` that the EEG has, and the channels that it goes by.

    The rate of a faster ECG would pass the EEG off as holding frequencies that it lacks.
    """
    if len(set(rates)) == 1:
        return rates[0], set()
    channels = dict(enumerate(resolve(declared, hints)))
    eeg = {index for index, channel in channels.items() if channel.kind == "eeg"}
    if chosen := {index for index in eeg if on_scalp(channels[index].name)} or eeg:
        return median_high(rates[index] for index in chosen), chosen
    signals = [rates[index] for index, channel in channels.items() if channel.kind != "trigger"]
    return max(signals or rates), set()
