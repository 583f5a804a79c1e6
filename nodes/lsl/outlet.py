"""Offers a graph's samples or predictions to other programs as an LSL stream."""

import ctypes
import socket
import threading
import time
from typing import Annotated, Any, ClassVar

import msgspec
import numpy as np

from nodes.channels.resolve import Declared
from nodes.errors import BadInput
from nodes.lsl.description import declare, write_channels
from nodes.lsl.library import lsl
from nodes.messages import Message, Report, Samples
from nodes.node import NodeSettings, Out, Sink
from nodes.publisher import payload

_ROWS = 256
_DRAIN = 0.3  # seconds; a destroyed outlet drops what it has not sent, and its consumers what they have not pulled
_names_in_use: set[str] = set()
_lock = threading.Lock()


class Outlet(Sink):
    """Samples go out as float32 microvolts with their timestamps; predictions as JSON, one a sample."""

    class Settings(NodeSettings, frozen=True):
        # "{subject}" stands for the subject. Without it, a second session's stream has "-SUBJECT" added.
        name: Annotated[str, msgspec.Meta(min_length=1, max_length=200)] = "streamer-{subject}"

    accepts: ClassVar[type[Message]] = Message
    settings: Settings

    def start(self) -> None:
        subject = self.envelope.get("subject", "")
        self.name = self.settings.name.replace("{subject}", subject)
        with _lock:
            while self.name in _names_in_use:
                self.name += f"-{subject}"
            _names_in_use.add(self.name)
        # Consumers reconnect by source_id: to this subject after a restart, and never to the next one.
        self.source_id = f"streamer/{socket.gethostname()}/{self.name}/{subject}".replace("'", "%27")
        self.seq = int(self.envelope.get("seq", 0))
        self._open(numeric=self.signal.window is None)

    def _open(self, numeric: bool) -> None:
        signal, self.numeric = self.signal, numeric
        if numeric:
            info = lsl().StreamInfo(self.name, "EEG", signal.columns, signal.rate, "float32", self.source_id)
            write_channels(info.desc().append_child("channels"), self._columns())
        else:
            info = lsl().StreamInfo(self.name, "Markers", 1, 0, "string", self.source_id)
        self.outlet: Any = lsl().StreamOutlet(info)
        # pylsl converts timestamps one by one. This path is timed, so samples go through buffers that are made once.
        self.data, self.stamps = np.empty((_ROWS, signal.columns), np.float32), np.empty(_ROWS)
        self.places = ctypes.c_void_p(self.data.ctypes.data), ctypes.c_void_p(self.stamps.ctypes.data)

    def _columns(self) -> list[Declared]:
        channels = declare(self.signal)
        if len(self.signal.bands) < 2:
            return channels
        return [
            Declared(f"{channel.label} {low:g}-{high:g} Hz", channel.kind, channel.unit)
            for low, high in self.signal.bands
            for channel in channels
        ]

    def process(self, message: Message) -> Out:
        if isinstance(message, Samples) and self.numeric:
            count = len(message.data)
            if message.stamps is None or count > _ROWS:
                self.outlet.push_chunk(message.data, 0.0 if message.stamps is None else message.stamps.tolist())
            elif count:
                self.data[:count], self.stamps[:count] = message.data, message.stamps
                values = ctypes.c_ulong(message.data.size)
                self.outlet.do_push_chunk_n(self.outlet.obj, self.places[0], values, self.places[1], 1)
        elif isinstance(message, Report):
            if self.numeric:
                self._open(numeric=False)
            self.outlet.push_sample([msgspec.json.encode(payload(message, self.envelope, self.seq))])
            self.seq += 1
        else:
            raise BadInput(
                f"An outlet sends samples or predictions, not {type(message).__name__} messages. Change its 'input'."
            )
        return ()

    def close(self) -> None:
        if self.outlet is None:
            return
        if self.outlet.have_consumers():
            time.sleep(_DRAIN)
        self.outlet = None
        with _lock:
            _names_in_use.discard(self.name)
