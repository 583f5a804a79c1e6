"""Hands each of the supervisor's frames to its session. Nothing here waits, so no session can hold up another."""

import threading
from typing import Any

from nodes.lsl.roster import Roster
from streamer.engine.acquiring.acquisition import Acquisition
from streamer.engine.wire import protocol as p
from streamer.engine.worker.base import Worker

_STEPS = {80: 1.0, 64: 0.5, 16: 0.25}  # seconds of signal at a time, with more than so many sessions


class Acquiring(Worker):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._sessions: dict[str, Acquisition] = {}
        self._roster = Roster()
        self._watcher = threading.Thread(target=self._roster.watch, args=(self.quit,), daemon=True, name="roster")
        self._traces = False

    def serve(self) -> None:
        threading.Thread(target=self.warm_up, daemon=True).start()  # recording need not wait for it
        while not self.quit.is_set():
            frame = self.receive()
            if isinstance(frame, p.Open):
                self._open(frame)
            elif isinstance(frame, p.Close):
                threading.Thread(target=self._close, args=(frame,), daemon=True).start()
            elif isinstance(frame, p.Recall):
                for identity in frame.identities:
                    self._roster.recall(identity)
            elif isinstance(frame, p.Watch):
                self._traces = frame.traces
                self._adjust()
            elif isinstance(frame, p.Data | p.Rewind | p.Credit | p.Command | p.Result):
                session = frame.cause.session if isinstance(frame, p.Data) else frame.session
                if acquisition := self._sessions.get(session):
                    acquisition.handle(frame)

    def _open(self, opened: p.Open) -> None:
        acquisition = self._sessions[opened.order.session] = Acquisition(opened, self.host, self._roster)
        self._adjust()
        acquisition.start()
        if opened.order.live and not self._watcher.ident:
            self._watcher.start()

    def _close(self, close: p.Close) -> None:
        acquisition = self._sessions.get(close.session)
        status = acquisition.close(close.outcome) if acquisition else None
        self._sessions.pop(close.session, None)
        self._adjust()
        self.up.send(p.Closed(close.session, self.boot.token, status))

    def _adjust(self) -> None:
        """A chunk costs the same whatever its size, so in a crowd each stream is taken in fewer and larger ones."""
        sessions = self._sessions.copy().values()
        step = next((seconds for crowd, seconds in _STEPS.items() if len(sessions) > crowd), 0.0)
        for acquisition in sessions:
            acquisition.feed.step, acquisition.feed.traced = step, self._traces

    def headway(self) -> dict[str, p.Headway]:
        return {session: each.graph.headway() for session, each in self._sessions.copy().items()}

    def sources(self) -> dict[str, p.SourceStatus]:
        return {session: each.feed.status() for session, each in self._sessions.copy().items()}

    def well(self) -> bool:
        """A node that hangs is left behind, since killing this process would cost every session some signal."""
        for acquisition in self._sessions.copy().values():
            acquisition.graph.abandon_if_stuck()
        return True
