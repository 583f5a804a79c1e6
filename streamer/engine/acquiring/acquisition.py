"""One session in the acquiring process: a thread for its source, and one for what the supervisor asks of it."""

import threading
from typing import Any

from nodes.errors import BadInput
from nodes.lsl.roster import Roster
from replay.records.contents import OUTCOME
from streamer.engine.acquiring.errands import Errands
from streamer.engine.acquiring.feed import Feed
from streamer.engine.acquiring.graph import LocalGraph
from streamer.engine.acquiring.sources import LiveSource, play_file
from streamer.engine.wire import protocol as p
from streamer.engine.worker.host import Host

_STOP_SECONDS = 5.0


class Acquisition:
    def __init__(self, opened: p.Open, host: Host, roster: Roster) -> None:
        order, known = opened.order, opened.past.status if opened.past else p.SourceStatus()
        self.opened, self.host, self.session = opened, host, order.session
        self.claim = roster.enter(order.subject, order.live.stream, known.identity, known.heard) if order.live else None
        self.graph = LocalGraph(host, self.session)
        self.feed = Feed(order, host, self.graph, self.claim)
        self._stop = threading.Event()
        self._errands = Errands(f"errands {self.session}")
        self._thread = threading.Thread(target=self._run, daemon=True, name=f"source {self.session}")

    def start(self) -> None:
        if self.opened.ending:
            self.stop()
        self._thread.start()

    def stop(self) -> None:
        """The amplifier is free for the next patient at once, however long scoring takes."""
        self._stop.set()
        if self.claim:
            self.claim.roster.leave(self.claim)

    def _run(self) -> None:
        failure = None
        try:
            if self.claim:
                LiveSource(self.opened, self.feed, self.claim, self._stop).run()
            else:
                play_file(self.opened, self.feed, self._stop)
        except BadInput as error:
            failure = self._failure(str(error), "bad input")
        except Exception as error:
            failure = self._failure(f"{type(error).__name__}: {error}", "error")
        self.stop()
        if failure or not self.feed.begun:
            self.host.up.send(failure or self._failure("", "error"))
        if self.feed.begun:
            self.feed.end()

    def _failure(self, text: str, kind: Any) -> p.Failure:
        return p.Failure(self.session, -1, self.host.plan.source, text.encode(errors="replace").decode(), kind)

    def handle(self, frame: p.Data | p.Rewind | p.Credit | p.Command | p.Result) -> None:
        if isinstance(frame, p.Data):
            self.graph.receive(frame)
        elif isinstance(frame, p.Result):
            self.feed.record(frame.topic, frame.payload)
        elif isinstance(frame, p.Rewind):
            self._errands.add(self.feed.rewind, frame)
        elif isinstance(frame, p.Credit):
            self._errands.add(self.feed.credit, frame.number)
        elif frame.action == "stop":
            self.stop()
        else:
            self._errands.add(self._obey, frame)

    def _obey(self, command: p.Command) -> None:
        try:
            if command.action != "confirm":
                self.feed.obey(command)
            elif self.claim:
                self.claim.roster.confirm(self.claim, command.text)
            reply: dict[str, Any] = {"t": self.feed.t}
        except BadInput as error:
            reply = {"error": str(error)}
        self.host.up.send(p.Done(command.ticket, reply))

    def close(self, outcome: dict[str, Any]) -> p.SourceStatus:
        """It may take a while."""
        self.stop()
        self._thread.join(_STOP_SECONDS)
        self._errands.end()
        if writer := self.feed.writer:
            self.feed.record(OUTCOME, outcome | {"record_error": writer.loss})
            writer.close()
        self.graph.close()
        return self.feed.status()
