"""Offers a recording as an LSL stream."""

import logging
import math
import threading
import time
from typing import Any

import numpy as np

from nodes.channels.profiles import Emulation, Profile, load_profile, shipped_names
from nodes.errors import BadInput
from nodes.lsl.description import PLAYER, declare, write_channels
from nodes.lsl.library import lsl
from nodes.lsl.listing import ListingWatch
from nodes.messages import Clock, Gap, Samples
from replay.emulation import Emulated, emulate
from replay.recording import Recording

log = logging.getLogger(__name__)
_CHUNK = 0.02  # seconds of the player's own time
_BUFFER_SAMPLES = 1 << 21


def play(
    recording: Recording,
    name: str,
    stop: threading.Event,
    speed: float = 1.0,
    device: str | None = None,
    stay: bool = False,
) -> bool:
    """Waits for a consumer and plays `recording` once. Returns False if `stop` cut it short.

    Timestamps follow the recording's own timeline at any speed, so a receiver sees its true rate and its gaps.
    With `stay`, the stream is there until `stop`, however late its consumer pulls the last samples.
    """
    if not name.strip() or not name.isprintable():
        raise BadInput("--name must be printable text, such as EEG.")
    if not 0 < speed < math.inf:
        raise BadInput(f"--speed must be a number above 0, not {speed:g}.")
    profile = load_profile(device) if device else Profile()
    signal = recording.signal
    sent = emulate(recording, profile) if device else Emulated(recording, declare(signal), signal.rate)
    if device and not (profile.streams and device.casefold() in shipped_names()) and profile.channels:
        log.info("Nothing in this stream tells the device. Read it with --device %s", device)
    # Reading now loads the reader and the resampler before a consumer is waiting.
    first = next((message.data for message in sent.recording.messages() if isinstance(message, Samples)), None)
    if first is None:
        raise BadInput("The recording holds no samples to play. Check the file, --start, --stop and --annotation.")
    # float32 would round a DC offset of 400 mV to steps of 0.03 µV, and the scores would differ from the file's.
    form = profile.emulate.format if device or not (np.abs(first) > 1e4).any() else "double64"
    outlets = [_outlet(name, sent, profile, form) for _ in range(1 + profile.stale_twin)]
    outlet = outlets[0]
    try:
        while True:
            log.info("Offering '%s' (%d channels, %g Hz). Waiting for a consumer.", name, len(sent.channels), sent.rate)
            while not outlet.wait_for_consumers(0.1):
                if stop.is_set():
                    return False
            log.info("Playing %.0f s at %g times real time.", recording.seconds, speed)
            if _send(sent.recording, outlet, profile.emulate, speed, stop):
                break
            if stop.is_set():
                return False
        # A destroyed outlet takes with it all that its consumers have not pulled, and at speed they may be behind.
        stop.wait(None if stay else 2 + min(8, max(0, recording.seconds * (1 - 1 / speed)) / 60))
        return True
    finally:
        del outlet, outlets  # a traceback would keep them on the network


def _outlet(name: str, sent: Emulated, profile: Profile, form: str) -> Any:
    how = profile.emulate
    source_id = how.source_id or f"streamer-play/{name}".replace("'", "%27")
    info = lsl().StreamInfo(name, how.type, len(sent.channels), sent.rate, form, source_id)
    if how.labels != "none":
        write_channels(info.desc().append_child("channels") if how.labels == "standard" else info.desc(), sent.channels)
    # A device that is recognised by its stream's name is recognised under whatever name it is played.
    info.desc().append_child(PLAYER).append_child_value("imitates", profile.streams[0] if profile.streams else "")
    if profile.unit_at:
        *parents, key = profile.unit_at[0].split("/")
        node = info.desc()
        for parent in parents:
            node = node.append_child(parent)
        node.append_child_value(key, repr(sent.scale))
    return lsl().StreamOutlet(info, max_buffered=max(1, min(360, int(_BUFFER_SAMPLES / sent.rate))))


def _send(recording: Recording, outlet: Any, how: Emulation, speed: float, stop: threading.Event) -> bool:
    """False if stopped, or if the consumer was only `streamer streams` having a look."""
    rate, rng, watch = recording.signal.rate, np.random.default_rng(0), ListingWatch(outlet)
    chunk = how.chunk or max(1, round(_CHUNK * rate * (1 if how.jitter else min(speed, 50))))
    began, origin = time.perf_counter(), time.time() if how.clock == "unix" else lsl().local_clock()
    clock = Clock(rate)
    for message in recording.messages(chunk):
        if isinstance(message, Gap):
            # A receiver knows a very short gap from jitter only if it is a whole number of samples long.
            seconds = message.end - message.start
            seconds = seconds if seconds > 0.1 else max(1, round(seconds * rate)) / rate
            clock = Clock(rate, clock.t + max(seconds, 4 * how.jitter + 0.1 if how.jitter else 0))
        elif isinstance(message, Samples):
            stamps = origin + clock.origin + (clock.count + np.arange(len(message.data))) / rate
            clock.follow(message)
            if stop.wait(max(0, began + clock.t / speed - time.perf_counter())) or watch.only_looked():
                return False
            outlet.push_chunk(message.data, (stamps + rng.uniform(0, how.jitter)).tolist())
    return True
