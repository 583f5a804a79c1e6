"""Sorts what arrives by session, and lets the sessions take turns."""

import threading
import time
from collections import OrderedDict, deque
from typing import Any

from nodes import system
from streamer.engine.wire import protocol as p
from streamer.engine.worker.base import Worker
from streamer.engine.worker.share import Share

_REMEMBERED = 1024  # closed sessions, whose last frames may still be under way


class Queue:
    """A session's nodes, and the frames that wait for them."""

    def __init__(self, share: Share) -> None:
        self.share = share
        self.frames: deque[p.Data] = deque()
        self.epoch = -1
        self.spent = 0.0  # seconds in its nodes
        self.rank = 0.0  # the same, but an idle session saves none up; the lowest goes next
        self.newest = self.reached = 0.0  # session times

    def add(self, data: p.Data) -> None:
        if data.cause.epoch > self.epoch:
            self.frames.clear()
            self.epoch, self.reached = data.cause.epoch, data.cause.t
        if data.cause.epoch == self.epoch:
            self.frames.append(data)
            self.newest = data.cause.t

    def work(self) -> None:
        began, data = time.perf_counter(), self.frames.popleft()
        self.share.receive(data)
        seconds = time.perf_counter() - began
        self.spent, self.rank, self.reached = self.spent + seconds, self.rank + seconds, data.cause.t


class Scoring(Worker):
    """The session that has had the least time goes next, so a slow one delays the others by one call at most."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._queues: dict[str, Queue] = {}
        self._waiting: dict[str, Queue] = {}  # those with frames
        self._closed: OrderedDict[str, int] = OrderedDict()  # the last epoch of each
        self._blamed = False
        self._rank = 0.0  # of the session whose turn it was last

    def serve(self) -> None:
        system.keep_freed_memory()
        self.warm_up()
        while not self.quit.is_set():
            frame = self.receive(wait=not self._waiting)
            if isinstance(frame, p.Data):
                self._add(frame)
            elif isinstance(frame, p.Close):
                self._close(frame)
            elif frame is None and self._waiting:
                self._take_turn()

    def _add(self, data: p.Data) -> None:
        session = data.cause.session
        if data.cause.epoch <= self._closed.get(session, -1):
            return
        if session not in self._queues:
            self._queues[session] = Queue(Share(self.host, session))
        queue = self._queues[session]
        queue.add(data)
        if queue.frames:
            queue.rank, self._waiting[session] = max(queue.rank, self._rank), queue

    def _take_turn(self) -> None:
        queue = min(self._waiting.values(), key=lambda each: each.rank)
        self._rank = queue.rank
        queue.work()
        if not queue.frames:
            del self._waiting[queue.share.session]

    def _close(self, close: p.Close) -> None:
        self._closed[close.session] = close.epoch
        if len(self._closed) > _REMEMBERED:
            self._closed.popitem(last=False)
        queue = self._queues.get(close.session)
        if queue and queue.epoch > close.epoch:
            return  # it has been given to us again
        self._queues.pop(close.session, None)
        self._waiting.pop(close.session, None)

        def finish() -> None:
            if queue:
                queue.share.close()
            self.up.send(p.Closed(close.session, self.boot.token, None))

        threading.Thread(target=finish, daemon=True).start()

    def headway(self) -> dict[str, p.Headway]:
        return {
            session: p.Headway(queue.share.reached(), queue.spent, max(0.0, queue.newest - queue.reached))
            for session, queue in self._queues.copy().items()
        }

    def well(self) -> bool:
        """The pulse stops while one call into a node goes on, and in the end the parent kills us."""
        for session, queue in self._queues.copy().items():
            if node := queue.share.stuck(p.BEAT_SECONDS):
                self.pulse.blame(session, node)
                self._blamed = True
                return False
        if self._blamed:
            self.pulse.blame()
            self._blamed = False
        return True
