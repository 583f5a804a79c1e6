"""The prediction stream's socket. It never waits for a subscriber."""

from typing import Any

import msgspec
import zmq

from nodes.errors import BadInput
from streamer.engine.wire import keys
from streamer.engine.wire.public import topic_of

QUEUE = 1000  # messages kept for one subscriber; beyond that it loses its own
_REMEMBERED = 1024  # latest messages kept for late subscribers, one a topic, subject and model
_MAX_SUBSCRIPTION_BYTES = 4096
_STATES = ("prediction", "progress", "quality", "picture", "health")


class Broadcast:
    def __init__(self, context: zmq.Context[Any], endpoint: str, folder: str | None, unprotected: bool) -> None:
        self.socket = context.socket(zmq.XPUB)
        self.socket.sndhwm, self.socket.linger, self.socket.maxmsgsize = QUEUE, 1000, 1 << 20
        self.socket.xpub_verbose = True
        self.protected = not unprotected and not keys.is_local(endpoint)
        try:
            if self.protected:
                if not folder:
                    raise BadInput(
                        f"Publishing on '{endpoint}' reaches beyond this machine. Pass --keys DIR (made by 'streamer "
                        "keys'), or --publish-open to let anyone on the network read it. An endpoint is tcp://ADDRESS:PORT."
                    )
                keys.as_server(self.socket, folder, admits="client")
            self.endpoint = keys.bind(self.socket, endpoint, "--publish")
        except BadInput:
            self.socket.close()
            raise
        self.dropped = 0
        self._latest: dict[tuple[bytes, Any], bytes] = {}
        self._sittings: dict[str, str] = {}  # each subject's latest recording
        self._trace_prefixes: set[bytes] = set()

    @property
    def wants_traces(self) -> bool:
        return bool(self._trace_prefixes)

    def begin_sitting(self, subject: str, recording: str) -> None:
        """A topic names the subject alone, so nothing of an earlier sitting may come on it from now on."""
        if self._sittings.pop(subject, None) != recording:
            topics = {topic_of(name, subject) for name in _STATES}
            self._latest = {key: body for key, body in self._latest.items() if key[0] not in topics}
        self._sittings[subject] = recording
        if len(self._sittings) > _REMEMBERED:
            del self._sittings[next(iter(self._sittings))]

    def send(self, name: str, payload: dict[str, Any]) -> None:
        subject = payload.get("subject")
        if subject in self._sittings and self._sittings[subject] != payload["recording"]:
            return  # of an earlier sitting, whose scoring was behind
        topic, body = topic_of(name, subject), msgspec.json.encode(payload)
        self.socket.send_multipart((topic, body))
        if name in _STATES:
            key = topic, payload.get("model")
            self._latest.pop(key, None)
            self._latest[key] = body
            if len(self._latest) > _REMEMBERED:
                del self._latest[next(iter(self._latest))]

    def greet(self) -> None:
        """Takes one subscription, and gives the newcomer the current state."""
        request, *more = self.socket.recv_multipart()
        subscribing, prefix = request[:1], request[1:]
        if more or subscribing not in (b"\0", b"\1") or len(prefix) > _MAX_SUBSCRIPTION_BYTES:
            self.dropped += 1
        elif prefix.startswith(b"trace"):
            (self._trace_prefixes.add if subscribing == b"\1" else self._trace_prefixes.discard)(prefix)
        elif subscribing == b"\1":
            for (topic, _), body in self._latest.items():
                if topic.startswith(prefix):
                    self.socket.send_multipart((topic, body))
