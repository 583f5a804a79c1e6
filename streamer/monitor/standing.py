"""What the page may say of a model's result now. A label stands only while everything behind it is current."""

from typing import Any

from streamer.engine.wire.timeline import PAUSE_NOTICE
from streamer.monitor.scores import Scores
from streamer.monitor.session import Session

_SLACK_SECONDS = 6.0  # beyond two windows, before a score counts as out of date
_WITH_PROBABILITIES = ("ok", "uncertain")  # beside any other status they would read as a result
_SCORING = ("ok", "uncertain", "warming_up", "out_of_reference")


def standing(session: Session, scores: Scores | None) -> dict[str, Any]:
    """`status` is the model's own, or one of the monitor's that overrules it."""
    latest = (scores.latest if scores else None) or {}
    status, reason = _overruled(session, scores) or (latest["status"], latest.get("reason"))
    unscored_seconds = session.health.get("clean_seconds", session.quality.tally.clean_seconds)
    return {
        "model": scores.model if scores else None,
        "config": scores.config if scores else "",
        "classes": (scores.classes or list(latest.get("scores") or ())) if scores else [],
        "status": status,
        "reason": reason,
        "label": latest.get("label") if status == "ok" else None,
        "probabilities": latest.get("probabilities") if status in _WITH_PROBABILITIES else None,
        "clean_seconds": latest.get("clean_seconds", 0.0) if scores else unscored_seconds,
        "without": (latest.get("without") or []) if status in _SCORING else [],
        "caution": scores.caution if scores else None,
        "final": bool(latest.get("final")),
    }


def electrodes_current(session: Session) -> bool:
    """Whether the electrodes' latest states still hold."""
    window, state = session.quality.latest, session.health["state"]
    if not window or not (state == "running" or (state == "paused" and session.quality.in_pause)):
        return False
    return bool(session.health["t"] - window["end"] <= 2 * (window["end"] - window["start"]) + _SLACK_SECONDS)


def _without_model(session: Session) -> tuple[str, str | None]:
    health = session.health
    if health["state"] in ("no_signal", "paused"):
        return health["state"], None
    if not health.get("record") or health.get("record_error"):
        return "unscored", None
    if session.over:
        return "recorded", None
    return "recording", session.quality.latest.get("rejected")


def _overruled(session: Session, scores: Scores | None) -> tuple[str, str | None] | None:
    health, latest = session.health, scores.latest if scores else None
    state, error = health["state"], health.get("error")
    if state == "refused":
        return "refused", error
    if latest and error and latest.get("reason") == error:
        return "stopped", error
    if latest and latest["final"]:
        return None
    if state in ("interrupted", "waiting"):
        return state, None
    if scores is None:
        return _without_model(session)
    if state == "ended":
        return "stopped", error or "The session's final result did not reach the monitor. Replay its record."
    stalled = latest is not None and latest["status"] == "no_signal"
    moved_on = health["t"] - (latest["t"] if latest else scores.reset_at or 0.0)
    if state == "paused" or (latest and latest.get("reason") == PAUSE_NOTICE and moved_on <= 0):
        return "paused", None
    if state == "no_signal":
        return None if stalled else ("no_signal", None)
    if moved_on > 2 * (scores.window or 10.0) + _SLACK_SECONDS or (stalled and moved_on > 0.5):
        return ("stopped", error) if error else ("behind", None)
    return None if latest else ("warming_up", None)
