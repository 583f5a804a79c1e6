"""All that the monitor has heard from the engine. It is bounded, and outlasts any page."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any

from streamer.monitor.session import Session

MAX_FINISHED = 300
SILENT_SECONDS = 4.0  # health comes every second


class History:
    """Readers hold `lock`."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.lock = threading.Lock()
        self.sessions: dict[str, Session] = {}  # by `recording`
        self.on_late: Callable[[Session], None] = lambda session: None  # told of each that began unseen
        self.nodes: list[dict[str, Any]] = []
        self._models: list[dict[str, Any]] = []
        self._clock, self._heard = clock, -math.inf

    @property
    def engine(self) -> str:
        if self._heard == -math.inf:
            return "unheard"
        return "running" if self._clock() - self._heard < SILENT_SECONDS else "lost"

    def add(self, message: dict[str, Any]) -> None:
        with self.lock:
            if message["topic"] == "health":
                self._health(message)
            elif message["topic"] != "trace" or message["recording"] in self.sessions:
                self._session(message).add(message)

    def _session(self, message: dict[str, Any]) -> Session:
        name = message["recording"]
        if name not in self.sessions:
            self.sessions[name] = Session(name, message["subject"], self._models)
        return self.sessions[name]

    def _health(self, health: dict[str, Any]) -> None:
        self._models, self.nodes = health["models"], health["nodes"]
        reports = {report["recording"]: report for report in health["sessions"]}
        for report in reports.values():
            session = self._session(report)
            seen = session.joined
            session.report(report, self._models)
            if session.joined and not seen:
                self.on_late(session)
        unlisted = [session for name, session in self.sessions.items() if name not in reports]
        for session in unlisted:
            session.unlist()
        surplus = sum(session.over for session in self.sessions.values()) - MAX_FINISHED
        for session in unlisted[: max(0, surplus)]:
            del self.sessions[session.id]
        self._heard = self._clock()
