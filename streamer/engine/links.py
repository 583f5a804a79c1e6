"""ZeroMQ links between our processes. A frame is the receiver's token, the link's id, a count and one message."""

import secrets
import struct
import threading
from typing import Any

import zmq
from msgspec import DecodeError

from nodes.codec import decode, encode

_HEAD = struct.Struct("<16s8sQ")
MAX_FRAME_BYTES = (1 << 30) + (1 << 20)  # a model travels in one frame
NO_TOKEN = bytes(16)


def new_token() -> bytes:
    return secrets.token_bytes(16)


def unbounded(context: zmq.Context[Any], kind: int) -> zmq.Socket[bytes]:
    """A socket that neither blocks nor drops. Checkpoints, not ZeroMQ, limit what is under way."""
    socket = context.socket(kind)
    socket.hwm, socket.linger, socket.maxmsgsize = 0, 0, MAX_FRAME_BYTES
    return socket


class Link:
    """The sending end. Any thread may use it."""

    def __init__(self, socket: zmq.Socket[bytes], token: bytes) -> None:
        self.socket, self.token = socket, token
        self._id, self._count = secrets.token_bytes(8), 0
        self._lock = threading.Lock()

    def send(self, message: Any) -> None:
        body = encode(message)
        with self._lock:
            if not self.socket.closed:
                self.socket.send(_HEAD.pack(self.token, self._id, self._count) + body)
                self._count += 1

    def close(self, linger_ms: int = 0) -> None:
        with self._lock:
            self.socket.close(linger_ms)


class Inbox:
    """The receiving end of any number of links."""

    def __init__(self, socket: zmq.Socket[bytes], token: bytes, kind: Any) -> None:
        self.socket, self.token, self._kind = socket, token, kind
        self.dropped = 0  # frames that were malformed, or not meant for this process
        self.broken = False  # whether a link lost a frame, as when its connection was cut
        self._expected: dict[bytes, int] = {}

    def receive(self, flags: int = 0) -> Any:
        """The next sound message. Raises `zmq.Again` as the socket's own `recv` would."""
        while True:
            frame = self.socket.recv(flags)
            try:
                token, link, count = _HEAD.unpack_from(frame)
                if secrets.compare_digest(token, self.token):
                    # Only a broadcast, which carries no token, may be joined midway.
                    self.broken |= count != self._expected.get(link, count if token == NO_TOKEN else 0)
                    self._expected[link] = count + 1
                    return decode(memoryview(frame)[_HEAD.size :], self._kind)
            except (struct.error, DecodeError):
                pass
            self.dropped += 1
