"""One liblsl inlet, pulled without spinning."""

import ctypes
import inspect
import socket
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from nodes.errors import BadInput
from nodes.lsl.discovery import Found
from nodes.lsl.library import lsl
from nodes.messages import Array

POLL = 0.2  # seconds that any call may block, so that a request to stop is soon seen
BUFFER_SECONDS = 360
_BUFFER_BYTES = 1 << 29
_PULL = 1024  # samples
_PATIENCE = 3.0  # seconds for a stream that discovery shows to answer


class Lost(Exception):
    """The outlet has gone, or does not answer."""


class Connection:
    """An inlet that never recovers by itself: liblsl would take any stream with the same source_id for this one."""

    def __init__(self, stream: Found, stop: threading.Event) -> None:
        self.stream, self.stop = stream, stop
        self._asked = False
        per_second = stream.rate or 100  # liblsl's own figure for an irregular stream
        seconds = BUFFER_SECONDS if stream.rate else 10 * BUFFER_SECONDS
        seconds = max(1, min(seconds, int(_BUFFER_BYTES / (8 * max(1, stream.channel_count) * per_second))))
        self.capacity = int(seconds * per_second)
        self.inlet = lsl().StreamInlet(stream.info, max_buflen=seconds, recover=False)
        self.info = self._patiently(self.inlet.info)  # or the first pull would ask for it, with no timeout

    def open(self) -> None:
        """From now on the outlet sends to us, and a player that waits for its consumer starts."""
        if self.stream.format == lsl().cf_int64 and inspect.isfunction(self.inlet.do_pull_chunk):  # one that raises
            raise BadInput(f"pylsl cannot read the int64 stream {self.stream} on this system. Have it sent as int32.")
        self._patiently(self.inlet.open_stream)
        if self.stream.numeric:
            # pylsl allocates four arrays and a dozen ctypes objects a pull. This path is timed, so they are made once.
            width = self.stream.channel_count
            self.data, self.stamps = np.empty((_PULL, width), self.inlet.np_dtype), np.empty(_PULL)
            self.error = ctypes.c_int()
            self.first, self.rest = self._arguments(0, 1, POLL), self._arguments(1, _PULL - 1, 0.0)
            self.more = self._arguments(0, _PULL, 0.0)

    def _arguments(self, row: int, rows: int, timeout: float) -> tuple[Any, ...]:
        places = (ctypes.c_void_p(array[row:].ctypes.data) for array in (self.data, self.stamps))
        sizes = ctypes.c_size_t(rows * self.stream.channel_count), ctypes.c_size_t(rows)
        return self.inlet.obj, *places, *sizes, ctypes.c_double(timeout), ctypes.byref(self.error)

    def pull(self, least: int = 1) -> list[tuple[Array, Array]]:
        """Waits up to `POLL` for `least` samples, then takes all there are: a lost stream's queue is out of reach."""
        pull, width = self.inlet.do_pull_chunk, self.stream.channel_count
        count = pull(*(self.first if least == 1 else self._arguments(0, min(least, _PULL - 1), POLL))) // width
        if not count:
            if self.error.value:
                raise Lost
            return []
        count += pull(*(self.rest if count == 1 else self._arguments(count, _PULL - count, 0.0))) // width
        chunks = [(self.data[:count].copy(), self.stamps[:count].copy())]
        while count == _PULL and len(chunks) * _PULL <= self.capacity and (count := pull(*self.more) // width):
            chunks.append((self.data[:count].copy(), self.stamps[:count].copy()))
        return chunks

    def has_samples(self) -> bool:
        """That can be pulled. liblsl counts its mark for a lost stream's end as a sample."""
        try:
            return bool(self.inlet.samples_available() and self.inlet.info(0.0))  # `info` is cached, or raises
        except lsl().util.LostError:
            return False

    def clock_offset(self, ask: bool = False) -> float:
        """What to add to a time on the sender's LSL clock to put it on ours. Asking another host takes a while."""
        self._asked |= ask or self.stream.host != socket.gethostname()
        return self._patiently(self.inlet.time_correction) if self._asked else 0.0

    def _patiently(self, call: Callable[[float], Any]) -> Any:
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline and not self.stop.is_set():
            try:
                return call(POLL)
            except lsl().util.TimeoutError:  # not the builtin
                continue
            except lsl().util.LostError:
                break
        raise Lost

    def close(self) -> None:
        self.inlet = None  # pylsl destroys an inlet with its last reference
