"""Reads the engine's topics into the history, in threads, since Windows' event loop cannot watch ZeroMQ."""

import logging
import math
import threading
import time
from collections.abc import Iterable
from contextlib import closing, suppress
from queue import SimpleQueue
from typing import Any

from streamer.client import subscribe
from streamer.engine.wire.keys import is_local
from streamer.monitor.history import TOPICS, History
from streamer.monitor.recall import recall
from streamer.monitor.session import Session

log = logging.getLogger(__name__)
_LINGER_SECONDS = 20.0  # so that a reload finds the traces unbroken
_WRITTEN_SECONDS = 1.5  # by when all that we missed has reached the record
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


class Listener:
    """The engine makes traces only for a subscriber, so we ask for them only while a page shows a subject."""

    def __init__(self, history: History, endpoint: str, keys: str | None) -> None:
        self.history, self.endpoint, self.keys = history, endpoint, keys
        self.pages = 0
        self._wanted_at = -math.inf
        self._wanted = threading.Event()
        self._warned = False
        messages = subscribe(endpoint, topics=TOPICS, keys=keys)
        self._late: SimpleQueue[tuple[Session, float]] = SimpleQueue()
        history.on_late = self._ask_record
        threading.Thread(target=self._read_records, daemon=True).start()
        threading.Thread(target=self._read, args=(messages,), daemon=True).start()
        threading.Thread(target=self._read_traces, daemon=True).start()

    def want_traces(self) -> None:
        self._wanted_at = time.monotonic()
        self._wanted.set()

    def _read(self, messages: Iterable[dict[str, Any]]) -> None:
        for message in messages:
            self._take(message)

    def _read_traces(self) -> None:
        while self._wanted.wait():
            # Health comes every second, and wakes the loop while there is no signal.
            with closing(subscribe(self.endpoint, topics=("trace", "health"), keys=self.keys)) as messages:
                for message in messages:
                    self._wanted.clear()
                    if time.monotonic() - self._wanted_at > _LINGER_SECONDS:
                        break
                    if message["topic"] == "trace":
                        self._take(message)

    def _ask_record(self, session: Session) -> None:
        if session.health.get("record") and is_local(self.endpoint):
            session.meanwhile = []
            self._late.put((session, time.monotonic() + _WRITTEN_SECONDS))

    def _read_records(self) -> None:
        while True:
            session, due = self._late.get()
            time.sleep(max(0.0, due - time.monotonic()))
            with suppress(OSError, *_MALFORMED):  # the page then says what it lacks
                past = recall(session, session.health["record"])
                with self.history.lock:
                    if not session.health.get("record_error"):
                        session.adopt(past)
            with self.history.lock:
                session.meanwhile = None

    def _take(self, message: dict[str, Any]) -> None:
        try:
            self.history.add(message)
        except _MALFORMED as error:
            if not self._warned:
                log.warning("The monitor skips '%s' messages that it cannot read: %r", message["topic"], error)
            self._warned = True
