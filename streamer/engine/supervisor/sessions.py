"""Takes each session from its start to its end, by what the workers report. `faults` has what may go wrong."""

from collections.abc import Callable, Iterable
from typing import Any

from nodes.errors import BadInput
from nodes.lsl.roster import Identity, Make
from streamer.engine.supervisor.crew import Crew, Member
from streamer.engine.supervisor.lanes import Gauge, Lane, Lanes
from streamer.engine.supervisor.ledger import Entry
from streamer.engine.supervisor.session import Session, Source, State
from streamer.engine.supervisor.telling import tell_of_record
from streamer.engine.wire import protocol as p
from streamer.engine.wire.orders import Order
from streamer.engine.wire.timeline import by_operator

MAX_SESSIONS = 256
UNSCORED = "The engine was stopped before scoring had caught up."
_UNSTARTED = "The session was stopped before any signal came."


class Sessions:
    def __init__(
        self,
        crew: Crew,
        scorers: int | None,
        publish: Callable[[str, dict[str, Any]], None],
        changed: Callable[[Session], None],
    ) -> None:
        """`changed` hears of a session's start and end, and of whatever else a person should know at once."""
        self.crew, self.plan, self.changed, self._publish = crew, crew.plan, changed, publish
        self.acquirer = crew.hire(self.plan.acquirer, self.plan.acquirer)
        self.lanes = Lanes(crew, scorers)
        self.active: dict[str, Session] = {}
        self._doubled: dict[Make, Identity] = {}  # devices with look-alikes, which a new acquirer must know of
        self.always_trace = False  # whether to make traces though nobody subscribes to them
        self._traces = False

    def start(self, order: Order, resumed: p.SourceStatus | None = None, ending: bool = False) -> Session:
        if len(self.active) >= MAX_SESSIONS:
            raise BadInput(
                f"One engine serves up to {MAX_SESSIONS} sessions at once. Stop one, or start another engine."
            )
        for other in (session.order for session in self.active.values() if session.open_to_signal and not ending):
            if other.subject == order.subject:
                raise BadInput(f"Subject '{order.subject}' has a session already. Stop it, or name another subject.")
            # The roster knows a stream under any name. This much can be said without waiting for a survey.
            if other.live and order.live and other.live.stream == order.live.stream:
                raise BadInput(f"The stream '{other.live.stream}' is in use for '{other.subject}'. Stop that first.")
        session = self.active[order.session] = Session(order, self.plan, self.lanes.assign(order.session), resumed)
        if ending:
            session.become(State.ENDING)
        self.advance(session)
        self.changed(session)
        return session

    def stop(self, session: Session) -> None:
        if session.open_to_signal:
            session.become(State.ENDING)
            self.acquirer.send(p.Command(session.id, "stop"))
            if session.status is None:
                self.finish(session)

    def watch(self, traces: bool) -> None:
        self._traces = traces
        self.acquirer.send(p.Watch(traces or self.always_trace))

    def advance(self, session: Session) -> None:
        """Opens the session's source, and sets its graph going, as soon as the processes for that are there."""
        if session.source == Source.ABSENT and self.acquirer.link:
            self.watch(self._traces)
            self.acquirer.send(p.Recall(list(self._doubled.values())))
            self.acquirer.send(session.open())
        halted = session.source == Source.ATTACHED and session.state != State.CLOSING and not session.flowing
        if halted and self.acquirer.ready and session.lane.ready:
            session.lane.gauges[session.id] = Gauge()  # it starts behind, through no fault of the lane
            members = [member for member in self.members(session) if member.ready]
            self.acquirer.send(session.rewind({member.group: self.crew.address(member) for member in members}))

    def members(self, session: Session) -> list[Member]:
        return [self.acquirer, *session.lane.members]

    def move(self, session: Session, lane: Lane) -> None:
        if lane is not session.lane:
            for member in session.lane.members:
                member.send(p.Close(session.id, session.epoch))
            session.lane, session.headway = lane, {}
            session.halt()
            self.advance(session)

    def tick(self) -> None:
        for session in list(self.active.values()):
            if session.state == State.CLOSING:
                self.closed(session, *(m for m in session.lane.members if not self.crew.answers(m)))
            elif session.order.live and session.flowing:
                spent = max((share.spent for share in session.headway.values()), default=0.0)
                members = self.members(session)
                behind = max(session.behind(member.group) for member in members)
                # A host that is down has its own warning, and is not past its capacity.
                session.lane.gauges[session.id].add(spent, behind if all(map(self.crew.answers, members)) else 0.0)
        for name, lane in self.lanes.balance():
            self.move(self.active[name], lane)

    def on_beat(self, member: Member, beat: p.Beat) -> None:
        served = [each for each in self.active.values() if member is self.acquirer or member in each.lane.members]
        if member.ready and member is not self.acquirer and not any(session.has_signal for session in served):
            member.deaths = 0  # with nothing to score, coming up is all that it can show
        for session in served:
            session.report(member.group, beat.headway.get(session.id))
            if session.id in beat.sources:
                self._update(session, beat.sources[session.id])
            self.advance(session)

    def handle(self, session: Session, frame: p.OfSession) -> None:
        if isinstance(frame, p.Attached):
            self._attached(session, frame)
        elif isinstance(frame, p.Status | p.Closed):
            if frame.status:
                self._update(session, frame.status)
            if isinstance(frame, p.Closed):
                self.closed(session, *(each for each in self.members(session) if each.token == frame.token))
        elif session.state == State.CLOSING:
            return
        elif isinstance(frame, p.Noted):
            if by_operator(note := frame.note.message):
                session.keep(frame.note)
            self.publish(session, session.ledger.event(frame.note.number, note))
        elif isinstance(frame, p.Aside):
            self.publish(session, session.ledger.aside(frame))
        elif isinstance(frame, p.Output | p.Snapshot) and frame.cause.epoch == session.epoch:
            session.hear(frame.cause.number + 1, frame.cause.t)
            if isinstance(frame, p.Output):
                self.publish(session, session.ledger.output(frame))
            elif session.complete(frame):
                for member in session.lane.members if frame.barrier.early else self.members(session):
                    if member.ready:
                        member.deaths = 0
                if frame.barrier.last:
                    self.finish(session)
                else:
                    self.acquirer.send(p.Credit(session.id, session.checkpoint))

    def _attached(self, session: Session, attached: p.Attached) -> None:
        assert attached.status.timeline
        session.source, session.header = Source.ATTACHED, attached.header
        self._update(session, attached.status)
        for result in session.ledger.reconcile(attached.recorded, attached.status.timeline.number):
            self.acquirer.send(result)
        if session.state == State.CLOSING:
            self.close_source(session)
        self.advance(session)
        self.changed(session)

    def _update(self, session: Session, status: p.SourceStatus) -> None:
        record, question = session.record, session.status and session.status.question
        session.update(status)
        if status.identity and status.identity["doubles"] != "0":
            self._doubled[Make.of(status.identity)] = status.identity
        if session.record != record and session.record:
            tell_of_record(session.order.subject, record, session.record)
        if (session.record and session.record.fault) != (record and record.fault) or status.question != question:
            self.changed(session)

    def publish(self, session: Session, entries: Iterable[Entry]) -> None:
        for topic, payload, result in entries:
            self._publish(topic, payload)
            if session.record and session.source == Source.ATTACHED:
                self.acquirer.send(result)

    def finish(self, session: Session) -> None:
        """Gives each model's last word, if it has not, and has the processes let go of the session."""
        if session.state == State.CLOSING:
            return
        session.become(State.CLOSING)
        session.halt()
        self.lanes.release(session.id, session.lane)  # or it could be moved, away from those that it waits for
        if not session.refusal:
            reason = session.error or (UNSCORED if session.has_signal else _UNSTARTED)
            nodes, signal = set(self.plan.places), session.has_signal
            self.publish(session, session.ledger.notices(nodes, session.t, reason, final=True, signal=signal))
        for member in session.lane.members if session.has_signal else ():
            if member.ready:
                member.send(p.Close(session.id, session.epoch))
                session.unclosed.add(member)
        if session.source != Source.ABSENT or session.record:  # a new acquirer opens the record to close it
            self.close_source(session)
        self.closed(session)

    def close_source(self, session: Session) -> None:
        outcome = {"session": session.id, "model": None, "seq": 0, "error": session.refusal or session.error}
        if session.source != Source.ABSENT:
            self.acquirer.send(p.Close(session.id, session.epoch, outcome))
        session.unclosed.add(self.acquirer)

    def closed(self, session: Session, *members: Member) -> None:
        """These processes hold the session no more."""
        session.unclosed.difference_update(members)
        if session.state == State.CLOSING and not session.unclosed:
            self.drop(session)

    def drop(self, session: Session) -> None:
        session.become(State.REFUSED if session.refusal else State.ENDED)
        del self.active[session.id]
        self.changed(session)
