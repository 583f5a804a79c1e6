"""The `health` topic."""

from collections.abc import Iterable
from typing import Any

from nodes.publisher import SCHEMA
from streamer.engine.supervisor.crew import Member
from streamer.engine.supervisor.session import Session, State
from streamer.engine.supervisor.sessions import Sessions
from streamer.engine.wire.orders import Live
from streamer.engine.wire.plan import Place


def describe(session: Session) -> dict[str, Any]:
    source, record = session.order.source, session.record
    question = session.status.question if session.status and session.open_to_signal else None
    return {
        "subject": session.order.subject,
        "recording": session.id,
        "source": source.stream if isinstance(source, Live) else source.path,
        "state": (State.ENDING if session.state == State.CLOSING else session.state).value,
        "t": session.t,
        "clean_seconds": session.ledger.clean_seconds,
        "record": record.path if record else None,
        "record_state": record.state.value if record else None,
        "record_error": record.fault if record else None,
        "error": session.refusal or session.error,
        "question": question.text if question else None,
        "candidates": list(question.candidates) if question else [],
    }


def overload(sessions: Sessions) -> str | None:
    """Why scores come late, if they do."""
    gauges = {name: gauge for lane in sessions.lanes.all if lane.overloaded for name, gauge in lane.gauges.items()}
    if not gauges:
        return None
    late = [sessions.active[name] for name in gauges]
    whom = f"{len(late)} sessions" if len(late) > 1 else f"'{late[0].order.subject}'"
    kept = " All signal is still being recorded." if all(session.safely_recorded for session in late) else ""
    behind = max(gauge.behind for gauge in gauges.values())
    return f"The engine is past its capacity: the scores of {whom} are up to {behind:.0f} s behind the signal.{kept}"


def health(sessions: Sessions, ended: Iterable[dict[str, Any]], dropped: int, control: str | None) -> dict[str, Any]:
    plan, active = sessions.plan, list(sessions.active.values())
    return {
        "schema": SCHEMA,
        "models": [
            {"id": b.model, "config": b.config, "classes": list(b.classes), "training": b.training}
            for b in plan.branches
            if b.model
        ],
        "sessions": [*ended, *map(describe, active)],
        "nodes": [_node(place, sessions, active) for place in plan.places.values() if not place.publishes],
        "processes": [_process(member, sessions, active) for member in sessions.crew.members],
        "overload": overload(sessions),
        "dropped": dropped + sessions.crew.dropped,
        "control": control,
    }


def _node(place: Place, sessions: Sessions, active: list[Session]) -> dict[str, Any]:
    lanes = dict.fromkeys(session.lane for session in active) or sessions.lanes.all[:1]
    members = [m for lane in lanes for m in (sessions.acquirer, *lane.members) if m.group == place.group]
    lag = backlog = 0.0
    for session in active:
        if session.status and place.name not in session.muted:
            share = session.headway.get(place.group)
            lag = max(lag, share.nodes[place.name][1] if share else 0.0)
            backlog = max(backlog, session.behind(place.group))
    failed = any(member.given_up for member in members) or any(place.name in session.muted for session in active)
    return {
        "name": place.name,
        "input": place.inputs[0][0] if place.inputs else None,
        "process": place.group,
        "pid": members[0].beat.pid if members[0].beat else None,
        "state": "failed" if failed else "running" if all(member.ready for member in members) else "starting",
        "lag": round(lag, 4),
        "backlog": round(backlog, 2),
        "restarts": sessions.crew.restarts[place.group],
    }


def _process(member: Member, sessions: Sessions, active: list[Session]) -> dict[str, Any]:
    lane = next((lane for lane in sessions.lanes.all if member in lane.members), None)
    return {
        "name": member.name,
        "pid": member.beat.pid if member.beat else None,
        "subjects": [session.order.subject for session in active if lane in (None, session.lane)],
        "load": round(lane.load, 2) if lane else None,
        "restarts": member.restarts,
    }
