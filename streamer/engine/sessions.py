"""The life of the supervisor's sessions: opening, checkpoints, recovery and closing."""

import logging
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from nodes.errors import BadInput
from streamer.engine import protocol as p
from streamer.engine.crew import Crew
from streamer.engine.health import describe
from streamer.engine.session import RECORDED_TOPICS, Published, Session
from streamer.engine.traces import traced

log = logging.getLogger(__name__)
MAX_SESSIONS = 256


class Sessions:
    crew: Crew

    def __init__(self, publish: Callable[[str, dict[str, Any]], None], changed: Callable[[Session], None]) -> None:
        self.publish, self.changed = publish, changed
        self.active: dict[str, Session] = {}
        self.ended: deque[dict[str, Any]] = deque(maxlen=64)
        self.traces = self.always_trace = False

    def _tell(self, frame: p.ToWorker) -> None:
        self.crew.send(self.crew.plan.acquirer, frame)

    def start(self, order: p.Order, resumed: bool = False) -> Session:
        if len(self.active) >= MAX_SESSIONS:
            raise BadInput(
                f"One engine serves up to {MAX_SESSIONS} sessions at once. Stop one, or start another engine."
            )
        for other in (session.order for session in self.active.values()):
            if other.subject == order.subject:
                raise BadInput(f"Subject '{order.subject}' has a session already. Stop it, or name another subject.")
            if isinstance(other.source, p.Live) and other.source.stream == getattr(order.source, "stream", None):
                raise BadInput(f"The stream '{other.source.stream}' is in use for '{other.subject}'. Stop that first.")
        session = self.active[order.session] = Session(order, self.crew.plan, resumed)
        for member in self.crew.members.values():
            if member.given_up:
                self._mute_process(session, member.process)
        if self.crew.members[self.crew.plan.acquirer].link:
            self._tell(session.open())
        return session

    def stop(self, session: Session) -> None:
        session.stopping = True
        if session.opened:
            self._tell(p.Command(session.id, "stop"))
        else:
            self._finish(session)

    def command(self, command: p.Command) -> None:
        self._tell(command)

    def watch(self, traces: bool) -> None:
        if traces != self.traces:
            self.traces = traces
            self._tell(p.Watch(traces or self.always_trace))

    def on_acquirer(self) -> None:
        self._tell(p.Watch(self.traces or self.always_trace))
        for session in self.active.values():
            if session.unclosed is None:
                self._tell(session.open())
                if session.stopping:
                    self._tell(p.Command(session.id, "stop"))

    def on_ready(self) -> None:
        for session in self.active.values():
            self._rewind(session)

    def on_death(self, process: str, inside: str, how: str, for_good: bool) -> None:
        acquiring = process == self.crew.plan.acquirer
        if acquiring and for_good:
            raise RuntimeError("the acquiring process keeps dying; 'run --resume' carries on once that is mended")
        culprit, _, node = inside.partition(" ")
        for session in list(self.active.values()):
            session.attached &= not acquiring
            if session.unclosed is not None:
                self._closed(session, process)
            elif for_good:
                self._mute_process(session, process)
            elif session.id == culprit and node != self.crew.plan.source and session.strike(node):
                self._mute(session, node, f"its process {how}")

    def on_beat(self, beat: p.Beat) -> None:
        for name, session in self.active.items():
            session.reached |= beat.nodes.get(name, {})
            if name in beat.feeds:
                self._update(session, beat.feeds[name])

    def _update(self, session: Session, status: p.FeedStatus) -> None:
        before, session.status = session.status, status
        fault, subject = status.record_fault, session.order.subject
        if fault != (before.record_fault if before else None):
            if fault:
                log.warning(
                    "Cannot write the record of '%s': %s. Scoring goes on. Make room on the disk now.", subject, fault
                )
            else:
                log.info("The record of '%s' is being written again.", subject)
            self.changed(session)

    def handle(self, frame: Any) -> None:
        session = self.active.get(frame.session)
        if session is None:
            return
        if isinstance(frame, p.Closed):
            if frame.status:
                self._update(session, frame.status)
            self._closed(session, frame.process)
        elif session.unclosed is not None:
            return
        elif isinstance(frame, p.Output):
            if published := session.output(frame):
                self._publish(session, [published])
                self.crew.made_progress()
        elif isinstance(frame, p.Snapshot):
            if session.checkpoint(frame):
                self.crew.made_progress()
                self._finish(session) if frame.barrier.last else self._tell(p.Credit(session.id, session.number))
        elif isinstance(frame, p.Trace) and session.signal:
            names = [session.signal.channels[k].name or str(k + 1) for k in traced(session.signal)]
            fields = {
                "start": frame.start,
                "rate": frame.rate,
                "channels": names,
                "data": frame.data.T.round(1).tolist(),
            }
            self.publish(*session.event("trace", fields))
        elif isinstance(frame, p.Noted):
            self.publish(*session.event("event", frame.fields))
        elif isinstance(frame, p.Attached):
            session.attach(frame)
            for result in session.results:
                self._tell(result)
            self._rewind(session)
            self.changed(session)
        elif isinstance(frame, p.Rejoined):
            session.identity = frame.identity
        elif isinstance(frame, p.Failure):
            self._failed(session, frame)

    def _rewind(self, session: Session) -> None:
        if self.crew.ready and session.attached and session.unclosed is None:
            self._tell(session.rewind())

    def _publish(self, session: Session, messages: Iterable[Published]) -> None:
        for topic, payload in messages:
            self.publish(topic, payload)
            if topic in RECORDED_TOPICS and getattr(session.order.source, "record", None):
                session.results.append(p.Result(session.id, topic, payload))
                self._tell(session.results[-1])

    def _failed(self, session: Session, failure: p.Failure) -> None:
        if failure.node == self.crew.plan.source:
            session.error, session.bad_input = failure.text or None, failure.bad_input
            if not session.attached:
                self._finish(session)
        elif failure.epoch == session.epoch:
            if failure.bad_input and not session.began:
                # The signal does not suit the graph at all, so there is no session to go on with.
                session.error, session.bad_input = failure.text, True
                session.muted |= self.crew.plan.downstream(failure.node)
                self.stop(session)
            elif session.strike(failure.node):
                self._mute(session, failure.node, failure.text)
            self._rewind(session)

    def _mute_process(self, session: Session, process: str) -> None:
        for name, place in self.crew.plan.places.items():
            if place.process == process and name not in session.muted:
                self._mute(session, name, "its process cannot be kept running")

    def _mute(self, session: Session, node: str, why: str) -> None:
        reason = f"Scoring has stopped, because the node '{node}' keeps failing: {why}."
        if getattr(session.order.source, "record", None):
            reason += " The recording goes on, and can be replayed later."
        log.warning("Subject '%s': %s", session.order.subject, reason)
        self._publish(session, session.mute(node, reason))
        self.changed(session)

    def _finish(self, session: Session) -> None:
        if not session.bad_input:
            self._publish(session, session.last_words())
        session.unclosed = {member.process for member in self.crew.members.values() if member.link and session.signal}
        for process in session.unclosed or {self.crew.plan.acquirer}:
            self.crew.send(process, p.Close(session.id))
        self._closed(session, "")

    def _closed(self, session: Session, process: str) -> None:
        if session.unclosed is not None:
            session.unclosed.discard(process)
            if not session.unclosed and session.id in self.active:
                del self.active[session.id]
                self.ended.append(describe(session))
                self.changed(session)

    def abandon(self) -> None:
        """Gives subscribers a last word for sessions that cannot be brought to their end."""
        for session in self.active.values():
            for topic, payload in session.last_words():
                self.publish(topic, payload)
