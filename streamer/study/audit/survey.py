"""One pass over a recording, for all that the audit asks of it."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from nodes.channels.electrodes import on_scalp
from nodes.messages import Array, Contact, Gap, Samples, Signal, Window
from nodes.signal.bands import Bands
from nodes.signal.contact import ContactCheck
from nodes.signal.resample import USABLE, Resample
from nodes.signal.windows import Windows
from replay.recording import Recording
from streamer.study.audit import duplicates

LONGEST = 3600  # seconds read of each recording
_BAD = 0.25  # share of the seconds in which a channel is not good


class Survey(Struct):
    rate: float = 0.0
    seconds: float = 0.0
    channels: list[str] = []  # of every kind
    bad_channels: dict[str, str] = {}  # the commonest state of each
    fault: str | None = None  # of the whole signal, such as its unit
    amplitude: float | None = None  # dB over 1 µV, at 1-40 Hz
    mains: float | None = None  # dB over the neighbouring frequencies
    roll_off: float | None = None  # dB at 35-45 Hz over 20-25 Hz
    trace: Array | None = None  # see `duplicates.trace`


def survey(recording: Recording) -> Survey:
    signal = recording.signal
    names = [channel.name or channel.label or f"channel {k + 1}" for k, channel in enumerate(signal.channels)]
    found = Survey(signal.rate, recording.seconds, names)
    picks = [k for k, channel in enumerate(signal.channels) if channel.kind == "eeg"]
    picks = [k for k in picks if on_scalp(names[k])] or picks
    if not picks or signal.rate < 8:
        return found
    eeg = Signal(tuple(signal.channels[k] for k in picks), signal.rate)
    contact, windows = ContactCheck(ContactCheck.Settings(), eeg), Windows(Windows.Settings(settle=0), eeg)
    slow = Resample(Resample.Settings(rate=duplicates.FIELD_RATE), eeg)
    rhythms = Bands(Bands.Settings(edges=(duplicates.BAND,), order=2), slow.output)

    contacts: list[Contact] = []
    field: list[Array] = []
    decibels, spectra, read = np.zeros(windows.length // 2 + 1), 0, 0
    for message in recording.messages(round(10 * signal.rate)):
        if isinstance(message, Gap):
            contact.gap(message)
            windows.gap(message)
        if not isinstance(message, Samples):
            continue
        samples = Samples(message.data[:, picks])
        contacts += [note for note in contact.process(samples) if isinstance(note, Contact)]
        for power in _spectra(windows.cut(samples), signal.rate):
            decibels, spectra = decibels + 10 * np.log10(power), spectra + 1
        for slowed in slow.process(samples):
            assert isinstance(slowed, Samples)
            field += [_field_power(part.data) for part in rhythms.process(slowed) if isinstance(part, Samples)]
        if (read := read + len(message.data)) >= LONGEST * signal.rate:
            break

    found.bad_channels, found.fault = _bad_channels(contacts), _fault(contacts)
    found.trace = duplicates.trace(np.concatenate(field)) if field else None
    if spectra:
        hertz = np.fft.rfftfreq(windows.length, 1 / signal.rate)
        usable = hertz <= USABLE * signal.rate
        _describe(found, hertz[usable], decibels[usable] / spectra)
    return found


def _field_power(data: Array) -> Array:
    """The variance across channels, which is the same for any reference and any order."""
    data = np.clip(np.nan_to_num(data), -1e30, 1e30)
    return data.var(axis=1) if data.shape[1] > 1 else data[:, 0] ** 2


def _spectra(windows: Iterable[Window], rate: float) -> Iterable[Array]:
    """µV²/Hz of each window's median channel, leaving out flat and missing ones."""
    for window in windows:
        data = window.data[0]
        data = data[(np.abs(data).max(axis=1) < 1e30) & (data != data[:, :1]).any(axis=1)]
        if len(data):
            taper = np.hanning(data.shape[1] + 1)[:-1]
            power = np.abs(np.fft.rfft((data - data.mean(axis=1, keepdims=True)) * taper)) ** 2
            yield np.sort(power, axis=0)[len(data) // 2] * 2 / (rate * taper @ taper) + 1e-60


def _describe(found: Survey, hertz: Array, decibels: Array) -> None:
    def band(low: float, high: float) -> Array:
        return decibels[(hertz >= low) & (hertz <= high)]

    found.amplitude = 10 * math.log10(np.sum(10 ** (band(1, 40) / 10)) * hertz[1])
    if hertz[-1] >= 40:
        found.roll_off = float(band(35, 45).mean() - band(20, 25).mean())
    hums = [
        band(mains - 0.5, mains + 0.5).mean()
        - np.concatenate((band(mains - 5, mains - 3), band(mains + 3, mains + 5))).mean()
        for mains in (50, 60)
        if hertz[-1] >= mains + 3
    ]
    # A notch shows the set-up as plainly as a peak does.
    found.mains = float(max(hums, key=abs)) if hums else None


def _bad_channels(contacts: list[Contact]) -> dict[str, str]:
    faults: dict[str, Counter[str]] = {}
    for contact in contacts:
        for name, state in contact.states.items():
            if state != "good":
                faults.setdefault(name, Counter())[state] += 1
    return {name: seen.most_common(1)[0][0] for name, seen in faults.items() if seen.total() >= _BAD * len(contacts)}


def _fault(contacts: list[Contact]) -> str | None:
    faults = [contact.fault for contact in contacts if contact.fault]
    return faults[len(faults) // 2] if len(faults) > len(contacts) / 2 else None
