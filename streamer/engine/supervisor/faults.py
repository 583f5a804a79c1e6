"""What is done when a node fails or a process dies. A fault is laid at one session's door wherever it can be."""

import logging

from streamer.engine.supervisor.crew import Death
from streamer.engine.supervisor.session import Session, Source, State
from streamer.engine.supervisor.sessions import Sessions
from streamer.engine.wire.protocol import Failure

log = logging.getLogger(__name__)


def on_failure(sessions: Sessions, session: Session, failure: Failure) -> None:
    if failure.node == session.plan.source:
        _source_failed(sessions, session, failure)
    elif failure.epoch == session.epoch:
        if failure.kind == "bad input" and not session.checkpoint and session.ledger.empty:
            # The signal does not suit the graph at all, so there is no session to go on with.
            session.refusal = failure.text
            session.muted |= session.plan.downstream(failure.node)
            sessions.stop(session)
        elif failure.kind == "hung" or session.strike(failure.node):
            _mute(sessions, session, failure.node, failure.text)
        session.halt()
        sessions.advance(session)


def _source_failed(sessions: Sessions, session: Session, failure: Failure) -> None:
    """With no text, it was stopped before it had a signal."""
    if failure.kind == "bad input":
        session.refusal = failure.text
    else:
        session.error = failure.text or session.error
    if session.source == Source.OPENED and session.state == State.CLOSING:
        sessions.close_source(session)
    elif session.source == Source.OPENED:
        sessions.finish(session)


def on_death(sessions: Sessions, death: Death) -> None:
    member, (culprit, _, node) = death.member, death.inside.partition(" ")
    acquiring = member is sessions.acquirer
    for session in [each for each in sessions.active.values() if member in sessions.members(each)]:
        if acquiring:
            session.source = Source.ABSENT  # what the scorers still have is published until it is opened again
        else:
            session.halt()
        if session.state == State.CLOSING:
            if not (acquiring and session.record):
                sessions.closed(session, member)
        elif member.given_up and not acquiring:
            for place in session.plan.nodes_of(member.group):
                _mute(sessions, session, place.name, "its process cannot be kept running")
        elif session.id == culprit and node != session.plan.source:
            # Each death of the acquirer costs every session some signal, so a user's node gets no second try there.
            if session.strike(node) or (acquiring and session.plan.places[node].foreign):
                _mute(sessions, session, node, f"its process {death.how}")
            elif not acquiring:
                sessions.move(session, sessions.lanes.set_apart(session.id, session.lane))


def _mute(sessions: Sessions, session: Session, node: str, why: str) -> None:
    """Stops `node` and all below it, and withdraws the label of each model that this silences."""
    if not (silenced := session.plan.downstream(node) - session.muted):
        return
    reason = f"Scoring has stopped, because the node '{node}' keeps failing: {why}."
    if session.safely_recorded:
        reason += " The recording goes on, and can be replayed later."
    log.warning("Subject '%s': %s", session.order.subject, reason)
    session.halt()
    session.muted |= silenced
    session.error = session.error or reason
    notices = session.ledger.notices(silenced, session.t, session.error, final=False, signal=session.has_signal)
    sessions.publish(session, notices)
    sessions.changed(session)
