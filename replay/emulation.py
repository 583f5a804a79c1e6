"""A recording as a given amplifier would have sent it, oddities included."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nodes.channels.electrodes import both_names, lead, on_scalp, standard
from nodes.channels.leads import Leads
from nodes.channels.profiles import Profile
from nodes.channels.resolve import SKIP, Declared, unknowns
from nodes.channels.units import stated_microvolts
from nodes.errors import BadInput
from nodes.lsl.description import declare
from nodes.messages import Array, Channel, Gap, Samples, Signal
from nodes.signal.resample import Resample
from replay.recording import Recording

log = logging.getLogger(__name__)
_UNCONNECTED_UV = 2000.0  # an open input picks up far more than a head gives


@dataclass(frozen=True)
class Emulated:
    """What goes on the wire."""

    recording: Recording  # in the device's own units, and at its true rate
    channels: list[Declared]
    rate: float  # as the device states it
    scale: float = 1.0  # microvolts a unit


def emulate(recording: Recording, profile: Profile) -> Emulated:
    how, signal = profile.emulate, recording.signal
    scale = how.scale or stated_microvolts(str(profile.unit or "uV"))
    labels = list(how.channels or profile.channels)
    if not labels and how.labels == "standard" and not how.suffix:
        weights, channels = [{k: 1.0} for k in range(len(signal.channels))], declare(signal)
        channels = [Declared(c.label, c.kind, c.unit if scale == 1 else "") for c in channels]
    else:
        eeg = [channel.name for channel in signal.channels if channel.kind == "eeg"]
        labels = labels or (list(filter(on_scalp, eeg)) or eeg)[: profile.eeg_channels]
        weights = _weights(labels, signal, how.stand_ins)
        channels = [Declared(label if lead(label) else label + how.suffix) for label in labels]
    spare = max(0, how.pad_to - len(channels))
    channels += [Declared(f"Bio{k + 1}") for k in range(spare)] + [Declared(label) for label in how.extras]
    if how.labels == "none":
        _say_flags(profile, labels + ["-"] * spare, scale)
    rate = how.rate or signal.rate
    output = Signal(tuple(Channel(c.label, c.label) for c in channels), rate * (1 + how.rate_error))

    def blocks() -> Iterator[Samples | Gap]:
        resample = Resample(Resample.Settings(rate=output.rate), signal)
        rng = np.random.default_rng(0)
        for message in recording.messages():
            if isinstance(message, Gap):
                resample.gap(message)
                yield message
            for samples in resample.process(message) if isinstance(message, Samples) else ():
                assert isinstance(samples, Samples)
                x = samples.data
                columns = [sum((w * x[:, k] for k, w in row.items()), np.zeros(len(x))) / scale for row in weights]
                columns += list(rng.normal(0, _UNCONNECTED_UV / scale, (spare, len(x))))
                columns += [np.full(len(x), value) for value in how.extras.values()]
                yield Samples(_digitise(np.column_stack(columns), how.format))

    return Emulated(Recording(output, recording.seconds, blocks), channels, rate, scale)


def _weights(labels: list[str], signal: Signal, stand_ins: dict[str, str]) -> list[dict[int, float]]:
    """Each label's signal, as a sum of the recording's columns."""
    columns = {channel.name: k for k, channel in enumerate(signal.channels)}
    names, spares = list(map(standard, labels)), {standard(a): standard(b) for a, b in stand_ins.items()}
    sums = Leads(signal.channels).derive([*names, *spares.values()], any_reference=False)
    if borrowed := {name: spares[name] for name in names if name not in sums and spares.get(name) in sums}:
        log.warning(
            "The recording lacks electrodes: sending %s.", ", ".join(f"{b} as {a}" for a, b in borrowed.items())
        )
        sums |= {name: sums[spare] for name, spare in borrowed.items()}
    missing = [both_names(name) for name in names if name not in sums and name not in SKIP]
    used = [signal.channels[columns[part]] for name in names for part in sums.get(name, ()) if part in columns]
    if not used or any(channel.scale is None for channel in used):
        advice = " ".join(unknowns(signal.channels)) or "Play a recording that has them, or as another device."
        raise BadInput(f"The device sends {', '.join(filter(None, labels)) or 'EEG'}, in a known unit. {advice}")
    if missing:
        log.warning("The recording lacks %s: sending zeros instead.", ", ".join(missing))
    return [{columns[part]: w for part, w in sums.get(name, {}).items() if part in columns} for name in names]


def _say_flags(profile: Profile, labels: list[str], scale: float) -> None:
    flags = [] if profile.channels else [f"--channels {','.join(labels)}"]
    flags += [] if profile.unit or profile.unit_at else [f"--unit {'uV' if scale == 1 else scale}"]
    if flags:
        log.info("Like the device, this stream leaves things unsaid. Read it with %s", " ".join(flags))


def _digitise(values: Array, form: str) -> Array:
    if not form.startswith("int"):
        return values
    limits = np.iinfo(form)
    return np.clip(np.rint(np.nan_to_num(values)), limits.min, limits.max).astype(form)
