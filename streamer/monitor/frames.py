"""What one page is sent: whatever changed since its last frame. Nothing queues, so a slow page just skips states."""

import time
from typing import Any

import msgspec

from streamer.monitor.history import History
from streamer.monitor.views import card, detail, montages

_BEAT_SECONDS = 1.0  # by which the page knows that its connection is alive


class Viewer:
    def __init__(self, history: History) -> None:
        self._history = history
        self._versions: dict[str, int] = {}
        self._viewed: str | None = None
        self._detailed = self._traced = -1
        self._due = 0.0

    def view(self, session: str | None) -> None:
        if session != self._viewed:
            self._viewed, self._detailed, self._traced, self._due = session, -1, -1, 0.0

    def frame(self) -> bytes | None:
        """None while there is no news."""
        history = self._history
        with history.lock:
            sessions, known = history.sessions, self._versions
            self._versions = {name: session.version for name, session in sessions.items()}
            news: dict[str, Any] = {
                "cards": [card(session) for name, session in sessions.items() if known.get(name) != session.version],
                "gone": [name for name in known if name not in sessions],
            }
            if viewed := sessions.get(self._viewed or ""):
                if viewed.version != self._detailed:
                    news["detail"] = detail(viewed)
                if pieces := viewed.traces.since(self._traced):
                    news["traces"] = {"id": viewed.id, "montages": montages(viewed), "pieces": pieces}
                self._detailed, self._traced = viewed.version, viewed.traces.count
            if not any(news.values()) and time.monotonic() < self._due:
                return None
            self._due = time.monotonic() + _BEAT_SECONDS
            engine = {"engine": history.engine, "nodes": history.nodes, "overload": history.overload}
            return msgspec.json.encode(engine | news)
