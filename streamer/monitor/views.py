"""A session as the page gets it: a card for the overview, and the detail for its own view and its summary."""

from contextlib import suppress
from typing import Any

from streamer.monitor.montages import as_recorded, longitudinal
from streamer.monitor.scalp import places
from streamer.monitor.scores import Scores
from streamer.monitor.session import Session
from streamer.monitor.standing import electrodes_current, standing

_FROM_HEALTH = ("state", "source", "record", "record_state", "record_error", "error", "question", "candidates")


def card(session: Session) -> dict[str, Any]:
    window = session.quality.latest
    states = window.get("channels", {})
    placed, unused = places(tuple(states)), session.unused(states)
    return {
        **{key: session.health.get(key) for key in _FROM_HEALTH},
        "t": max(session.health["t"], window.get("end", 0.0)),  # health comes only once a second
        "id": session.id,
        "subject": session.subject,
        "over": session.over,
        "started": session.started,
        "results": [standing(session, scores) for scores in session.models.values()] or [standing(session, None)],
        "electrodes": [
            {"name": name, "state": state, "place": placed.get(name), "used": name not in unused}
            for name, state in states.items()
        ],
        "judged": electrodes_current(session),
        "rejected": window.get("rejected"),
    }


def detail(session: Session) -> dict[str, Any]:
    events = sorted((event for kind in session.events.values() for event in kind), key=lambda event: event["start"])
    quality = session.quality.tally
    return {
        "id": session.id,
        "joined": session.joined,
        "events": events,
        "events_left_out": session.event_count - len(events),
        "changes": list(session.changes),
        "rejected": list(quality.rejected),
        "quality": {
            "model": quality.last.get("model"),
            "windows": quality.windows,
            "states": list(quality.states.items()),
            "causes": quality.causes.most_common(),
            "course": quality.course(),
        },
        "models": [_model(scores) for scores in session.models.values()],
    }


def sheet(session: Session) -> dict[str, Any]:
    return {"card": card(session), "detail": detail(session)}


def montages(session: Session) -> dict[str, Any]:
    channels = session.traces.channels
    views = {"recorded": as_recorded(channels, session.unused(channels)), "bipolar": longitudinal(channels)}
    return {name: [row._asdict() for row in rows] for name, rows in views.items()}


def _model(scores: Scores) -> dict[str, Any]:
    return {
        "points": scores.points.items,
        "bars": scores.bars.items,
        "changes": list(scores.changes),
        "picture": scores.picture and _with_places(scores.picture),
        "ever_without": list(scores.ever_without),
        "training": scores.training,
    }


def _with_places(picture: dict[str, Any]) -> dict[str, Any]:
    """Adds where its electrodes lie. A node of the user's own may send anything, which is left as it is."""
    data = picture["data"]
    with suppress(LookupError, TypeError, AttributeError):
        if picture["kind"] == "parts":
            data = data | {"parts": [_with_places(part) for part in data["parts"]]}
        elif picture["kind"] == "spectrum":
            placed = places(tuple(data["electrodes"]))
            data = data | {"places": [placed.get(name) for name in data["electrodes"]]}
    return picture | {"data": data}
