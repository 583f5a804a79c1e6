"""What the source itself tells subscribers: traces while somebody watches, and the electrodes during a pause."""

import math

import numpy as np
from msgspec import json
from numpy.lib.stride_tricks import sliding_window_view

from nodes.messages import Array, Contact, Gap, Message, Quality, Samples, Signal
from nodes.publisher import as_json
from nodes.signal.contact import ContactCheck
from streamer.engine.wire.protocol import Aside
from streamer.engine.worker.host import Host

MAX_RATE = 128.0
MAX_CHANNELS = 64
_LOBES = 4  # of the low-pass filter's sinc
_SECONDS = 0.25  # of traces in one message


class Asides:
    def __init__(self, session: str, signal: Signal, host: Host) -> None:
        self._session, self._signal, self._up = session, signal, host.up
        self._judging = Quality.topic in host.plan.topics
        self._tracer = Tracer(signal)
        self._contact: ContactCheck | None = None

    def add(self, message: Message, t: float, traced: bool, paused: bool) -> None:
        """`t` is the time at which `message` begins."""
        if isinstance(message, Gap):
            self._contact = None
        elif isinstance(message, Samples):
            if traced and (trace := self._tracer.add(message, t)):
                self._up.send(Aside(self._session, "trace", trace))
            if paused and self._judging:
                self._judge(message, t)

    def _judge(self, samples: Samples, t: float) -> None:
        """The graph gets none of a pause's samples, and a pause is when people mend electrodes."""
        if not self._contact:
            self._contact = ContactCheck(ContactCheck.Settings(), self._signal)
            list(self._contact.notice(Gap(t, t, "")))
        for note in self._contact.process(samples):
            if isinstance(note, Contact):
                quality = Quality(note.start, note.end, note.states, None, note.measured_rate, paused=True)
                self._up.send(Aside(self._session, Quality.topic, as_json(quality)))


class Tracer:
    """Thins the EEG channels. The low-pass keeps the hum's harmonics from folding into what looks like a rhythm."""

    def __init__(self, signal: Signal) -> None:
        self._picks = [k for k, channel in enumerate(signal.channels) if channel.kind == "eeg"][:MAX_CHANNELS]
        self._names = [signal.channels[k].name or str(k + 1) for k in self._picks]
        self._rate, self._factor = signal.rate, math.ceil(signal.rate / MAX_RATE)
        self._reach = _LOBES * self._factor if self._factor > 1 else 0  # samples on either side
        taps = np.sinc(np.arange(-self._reach, self._reach + 1) / self._factor) * np.hamming(2 * self._reach + 1)
        self._taps = taps / taps.sum()
        self._pending: list[Array] = []  # from `_reach` samples before `_start` on
        self._start, self._count = -math.inf, 0  # the count is of those from `_start` on

    def add(self, samples: Samples, t: float) -> bytes | None:
        data = samples.data[:, self._picks]
        if len(data) and abs(t - self._start - self._count / self._rate) > 0.5 / self._rate:  # after a gap
            self._pending, self._start, self._count = [data[:1].repeat(self._reach, axis=0)], float(t), 0
        self._pending.append(data)
        self._count += len(data)
        if self._count - self._reach < max(_SECONDS * self._rate, self._factor):
            return None
        data, start = np.concatenate(self._pending), self._start
        used = (self._count - self._reach) // self._factor * self._factor
        self._pending, self._start, self._count = [data[used:]], start + used / self._rate, self._count - used
        with np.errstate(all="ignore"):
            thinned = sliding_window_view(data, len(self._taps), axis=0)[: used : self._factor] @ self._taps
        fields = {"channels": self._names, "data": thinned.T.round(1).tolist()}
        return json.encode({"start": start, "rate": self._rate / self._factor, **fields})
