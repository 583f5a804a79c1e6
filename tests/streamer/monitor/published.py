"""Messages as the engine publishes them. A session's id is its subject's name."""

from itertools import count

from nodes.messages import Picture, Prediction, Quality, SegmentReport
from nodes.publisher import payload

CLASSES = ["slowed", "typical"]
_numbers = count()


def _published(subject, report, model="m"):
    envelope = {"subject": subject, "session": f"{subject}.{model}", "recording": subject, "model": model}
    return {**payload(report, envelope, next(_numbers)), "topic": report.topic}


def session(subject="s", state="running", t=0.0, **fields):
    blank = {"source": "amp", "record": None, "record_error": None, "error": None}
    return {"subject": subject, "recording": subject, "state": state, "t": t, **blank, **fields}


def health(*sessions, nodes=(), model="m", **about):
    models = [{"id": model, "config": "mi-kernel", "classes": CLASSES, **about}] if model else []
    return {"topic": "health", "models": models, "sessions": list(sessions), "nodes": list(nodes), "control": None}


def prediction(t, status="ok", subject="s", reason=None, final=False, **caveats):
    scores, odds = {"slowed": 1.0, "typical": -1.0}, {"slowed": 0.9, "typical": 0.1}
    label = "slowed" if status == "ok" else None
    message = _published(subject, Prediction(t, status, label, scores, odds, 1, t, final, reason))
    return {key: value for key, value in message.items() if key not in ("without", "caution")} | caveats


def quality(start, end, subject="s", model="m", rejected=None, **states):
    return _published(subject, Quality(start, end, states, rejected), model)


def segment(start, end, share):
    bands = {"3-8": {"slowed": share / 4}, "8-12": {"slowed": 3 * share / 4}}
    return _published("s", SegmentReport(start, end, "change", {"slowed": share}, bands))


def change(t, subject="s"):
    """As a session with no model publishes it."""
    return _published(subject, SegmentReport(0.0, t, "change", {}, {}), None)


def picture(subject, kind, data):
    return _published(subject, Picture(2.0, kind, data))


def event(kind, t, text="", subject="s", end=None):
    fields = {"kind": kind, "start": t, "end": end or t, "text": text}
    return {"topic": "event", "subject": subject, "recording": subject, "model": None, **fields}


def trace(start, data, subject="s", channels=("O1",), rate=125.0):
    fields = {"start": start, "rate": rate, "channels": list(channels), "data": data}
    return {"topic": "trace", "subject": subject, "recording": subject, "model": None, **fields}
