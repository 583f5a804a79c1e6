"""ZeroMQ links between our processes. A frame is the receiver's token, the link's id, a count and one message."""

import secrets
import struct
import threading
import time
from typing import Any

import zmq
from msgspec import DecodeError

from nodes.codec import decode, encode

_HEAD = struct.Struct("<16s8sQ?")  # and whether the message goes on in the next frame
MAX_FRAME_BYTES = (1 << 30) + (1 << 20)  # on this machine, a model travels in one frame
_PIECE_BYTES = 4096  # to another host: ZeroMQ takes a link for dead if no whole frame arrives for some seconds
_POLLIN = int(zmq.POLLIN)  # arithmetic on the flag itself is slow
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

    def __init__(self, socket: zmq.Socket[bytes], token: bytes, far: bool = False) -> None:
        self.socket, self.token = socket, token
        self._piece = _PIECE_BYTES if far else MAX_FRAME_BYTES
        self._id, self._count = secrets.token_bytes(8), 0
        self._lock = threading.Lock()

    def send(self, message: Any) -> None:
        body = encode(message)
        with self._lock:
            for end in range(self._piece, len(body) + self._piece, self._piece):
                if not self.socket.closed:
                    head = _HEAD.pack(self.token, self._id, self._count, end < len(body))
                    self.socket.send(head + body[end - self._piece : end])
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
        self.heard = 0.0  # when the last frame came, by the monotonic clock
        self._expected: dict[bytes, int] = {}
        self._pieces: dict[bytes, list[memoryview]] = {}

    def receive(self, wait: bool = True) -> Any:
        """The next sound message. None if there is none, and we are not to wait or the socket's timeout has passed."""
        began = time.monotonic()
        while wait or int(self.socket.get(zmq.EVENTS)) & _POLLIN:
            try:
                if (body := self._join(self.socket.recv())) is not None:
                    return decode(body, self._kind)
            except (struct.error, DecodeError):
                self.dropped += 1
                if 0 < int(self.socket.rcvtimeo) < 1000 * (time.monotonic() - max(began, self.heard)):
                    break  # frames for another process are no sign of life
            except zmq.Again:
                break
        return None

    def _join(self, frame: bytes) -> bytes | memoryview | None:
        token, link, count, more = _HEAD.unpack_from(frame)
        if not secrets.compare_digest(token, self.token):
            raise DecodeError
        # Only a broadcast, which carries no token, may be joined midway.
        if count != self._expected.get(link, count if token == NO_TOKEN else 0):
            self.broken = True
            self._pieces.pop(link, None)
        self._expected[link], self.heard = count + 1, time.monotonic()
        piece = memoryview(frame)[_HEAD.size :]
        if more:
            self._pieces.setdefault(link, []).append(piece)
            return None
        return b"".join([*self._pieces.pop(link), piece]) if link in self._pieces else piece
