"""The acquiring process's sessions, and what the supervisor asks of them."""

import threading
from typing import Any

from streamer.engine import protocol as p
from streamer.engine.acquisition import Acquisition
from streamer.engine.host import Host

_SYNC_SECONDS = 1.0
_CROWD = 16  # sessions
_CHUNKS_A_SECOND = 600  # over all sessions
_LONGEST_REST = 0.1  # seconds


class Acquirer:
    def __init__(self, host: Host, turn: threading.Condition, quit: threading.Event) -> None:
        self.host, self.turn = host, turn
        self.sessions: dict[str, Acquisition] = {}
        self._traces = False
        threading.Thread(target=self._sync_records, args=(quit,), daemon=True).start()

    def handle(self, frame: Any) -> None:
        """The caller holds the worker's lock."""
        if isinstance(frame, p.Open):
            acquisition = self.sessions[frame.order.session] = Acquisition(frame, self.host, self.turn, self._traces)
            self._pace()
            acquisition.thread.start()
        elif isinstance(frame, p.Watch):
            self._traces = frame.traces
            for acquisition in self.sessions.values():
                acquisition.watch(frame.traces)
        elif (found := self.sessions.get(getattr(frame, "session", ""))) is not None:
            self._for_session(found, frame)

    def _pace(self) -> None:
        """A chunk costs the same whatever its size, so in a crowd each stream is taken in fewer and larger ones."""
        count = len(self.sessions)
        for acquisition in self.sessions.values():
            acquisition.rest = min(count / _CHUNKS_A_SECOND, _LONGEST_REST) if count > _CROWD else 0.0

    def _for_session(self, acquisition: Acquisition, frame: Any) -> None:
        feed = acquisition.feed
        if isinstance(frame, p.Command) and frame.action == "stop":
            acquisition.stop.set()
        elif feed is None:
            return
        elif isinstance(frame, p.Rewind):
            feed.rewind(frame)
        elif isinstance(frame, p.Credit):
            feed.credit(frame.number)
        elif isinstance(frame, p.Command):
            feed.obey(frame)
            self.host.up.send(p.Done(frame.ticket, feed.timeline.clock.t))
        elif isinstance(frame, p.Result) and feed.backlog.writer:
            written = acquisition.recorded.get(frame.payload["session"], {}).get(frame.topic, 0)
            if frame.payload["seq"] >= written:
                feed.backlog.writer.add_result(frame.topic, frame.payload, feed.timeline.clock.t)

    def close(self, session: str) -> p.FeedStatus | None:
        with self.turn:
            acquisition = self.sessions.pop(session, None)
            if acquisition is None:
                return None
            self._pace()
            acquisition.stop.set()
            self.turn.notify_all()
        acquisition.thread.join(5)
        if acquisition.feed and acquisition.feed.backlog.writer:
            acquisition.feed.backlog.writer.close()
        return acquisition.feed.status() if acquisition.feed else None

    def statuses(self) -> dict[str, p.FeedStatus]:
        return {session: each.feed.status() for session, each in self.sessions.copy().items() if each.feed}

    def _sync_records(self, quit: threading.Event) -> None:
        while not quit.wait(_SYNC_SECONDS):
            for each in self.sessions.copy().values():
                if each.feed and (writer := each.feed.backlog.writer):
                    writer.sync()
