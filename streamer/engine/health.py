"""The `health` topic."""

from collections.abc import Iterable
from typing import Any

from nodes.publisher import SCHEMA
from streamer.engine.crew import Crew
from streamer.engine.plan import Place
from streamer.engine.protocol import BEAT_SECONDS, Live
from streamer.engine.session import Session


def describe(session: Session) -> dict[str, Any]:
    source, status = session.order.source, session.status
    state = status.state if status else "running" if session.attached else "waiting"
    if session.unclosed is not None and not session.unclosed:
        state = "refused" if session.bad_input else "ended"
    return {
        "subject": session.order.subject,
        "recording": session.id,
        "source": source.stream if isinstance(source, Live) else source.path,
        "state": state,
        "t": status.t if status else 0.0,
        "record": source.record if isinstance(source, Live) and session.signal else None,
        "record_error": status.record_fault if status else None,
        "error": session.error,
    }


def health(
    crew: Crew, active: list[Session], ended: Iterable[dict[str, Any]], dropped: int, control: str | None
) -> dict[str, Any]:
    members = crew.members.values()
    dropped += sum(inbox.dropped for inbox in crew.inboxes)
    dropped += sum(member.dropped_before + (member.beat.dropped if member.beat else 0) for member in members)
    return {
        "schema": SCHEMA,
        "models": [
            {"id": b.model, "config": b.config, "classes": list(b.classes)} for b in crew.plan.branches if b.model
        ],
        "sessions": [*ended, *map(describe, active)],
        "nodes": [_node(place, crew, active) for place in crew.plan.places.values() if not place.publishes],
        "dropped": dropped,
        "control": control,
    }


def _node(place: Place, crew: Crew, active: list[Session]) -> dict[str, Any]:
    member = crew.members[place.process]
    lag = backlog = 0.0
    for session in active:
        if session.status and place.name not in session.muted:
            t, late = session.reached.get(place.name, (0.0, 0.0))
            lag = max(lag, late)
            # The source's report may be up to a beat newer than the node's, and that difference is no backlog.
            sent = session.reached.get(crew.plan.source, (0.0, 0.0))[0]
            backlog = max(backlog, session.status.unsent + max(0.0, sent - t - BEAT_SECONDS))
    failed = member.given_up or any(place.name in session.muted for session in active)
    return {
        "name": place.name,
        "input": place.inputs[0][0] if place.inputs else None,
        "process": place.process,
        "pid": member.beat.pid if member.beat else None,
        "state": "failed" if failed else "running" if member.beat and member.beat.version else "starting",
        "lag": round(max(0.0, lag), 4),
        "backlog": round(backlog, 2),
        "restarts": member.restarts,
    }
