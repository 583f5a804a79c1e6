"""All that the monitor has heard from the engine. It is bounded, and outlasts any page."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any

from streamer.monitor.session import Session

TOPICS = ("health", "prediction", "quality", "picture", "segment", "event")  # and `trace`, while a page shows it
MAX_FINISHED = 300
SILENT_SECONDS = 4.0  # health comes every second


class History:
    """Readers hold `lock`."""

    def __init__(self, max_finished: int | None = MAX_FINISHED) -> None:
        self.lock = threading.Lock()
        self.sessions: dict[str, Session] = {}  # by `recording`
        self.on_late: Callable[[Session], None] = lambda session: None  # told of each that began unseen
        self.nodes: list[dict[str, Any]] = []
        self.overload: str | None = None
        self._models: list[dict[str, Any]] = []
        self._max_finished, self._heard = max_finished or math.inf, -math.inf

    @property
    def engine(self) -> str:
        if self._heard == -math.inf:
            return "unheard"
        return "running" if time.monotonic() - self._heard < SILENT_SECONDS else "lost"

    def add(self, message: dict[str, Any]) -> None:
        with self.lock:
            if message["topic"] == "health":
                self._health(message)
            elif message["topic"] in TOPICS or (message["topic"] == "trace" and message["recording"] in self.sessions):
                self._session(message).add(message)

    def _session(self, message: dict[str, Any]) -> Session:
        name = message["recording"]
        if name not in self.sessions:
            self.sessions[name] = Session(name, message["subject"], self._models)
        return self.sessions[name]

    def _health(self, health: dict[str, Any]) -> None:
        self._models, self.nodes, self.overload = health["models"], health["nodes"], health.get("overload")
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
        surplus = sum(session.over for session in self.sessions.values()) - self._max_finished
        for session in unlisted[: int(max(0, surplus))]:
            del self.sessions[session.id]
        self._heard = time.monotonic()
