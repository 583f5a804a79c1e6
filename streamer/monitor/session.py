"""One subject's session, as the monitor remembers it."""

import time
from collections import defaultdict, deque
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from nodes.channels.electrodes import lead, on_scalp, standard
from streamer.monitor.quality import SignalQuality
from streamer.monitor.scores import MAX_CHANGES, Scores
from streamer.monitor.traces import Traces

MAX_EVENTS = 1000  # of each kind, so that a flood of gaps pushes out no mark
_OVER = ("ended", "refused", "interrupted")
_RECORDED = ("prediction", "segment", "event")


class Session:
    def __init__(self, name: str, subject: str, models: list[dict[str, Any]]) -> None:
        self.id, self.subject = name, subject
        self.version = 0  # rises with every change but the traces'
        self.health: dict[str, Any] = {"state": "waiting", "t": 0.0}
        self.models: dict[str, Scores] = {}
        self.quality = SignalQuality()
        self.changes: deque[float] = deque(maxlen=MAX_CHANGES)  # change points, when there is no model
        self.events: defaultdict[str, deque[dict[str, Any]]] = defaultdict(lambda: deque(maxlen=MAX_EVENTS))
        self.event_count = 0
        self.traces = Traces()
        self.joined: float | None = None  # the session's time when we first heard of it, if that was late
        self.meanwhile: list[dict[str, Any]] | None = None  # what comes while the record is being read back
        self._numbers: dict[tuple[str, str], int] = {}
        self._reported = False
        self._introduce(models)

    @property
    def over(self) -> bool:
        return self.health["state"] in _OVER

    @property
    def started(self) -> float | None:
        """Unix time. A session's id begins with it."""
        with suppress(ValueError, OverflowError):
            return time.mktime(time.strptime(self.id[:15], "%Y%m%d-%H%M%S"))
        return None

    def unused(self, channels: Collection[str]) -> set[str]:
        """Those that no model draws on. Where that is unknown, those that are off the scalp."""
        wanted = [(scores.training or {}).get("channels") for scores in self.models.values()]
        used = {name for name in channels if on_scalp(name)}
        if wanted and all(wanted):
            names = {standard(name) for each in wanted for name in each or ()}
            ends = {end for name in names for end in lead(name) or (name,)}
            # A model's electrodes may be derived from a source's bipolar leads.
            used = {name for name in channels if name in ends or (name in used and set(lead(name) or ()) & ends)}
        return set(channels) - used if used else set()

    def _introduce(self, models: list[dict[str, Any]]) -> None:
        for model in models:
            scores = self._scores(model["id"])
            scores.config, scores.classes = model["config"], model["classes"]
            scores.training = model.get("training")

    def _scores(self, model: str) -> Scores:
        if model not in self.models:
            self.models[model] = Scores(model)
        return self.models[model]

    def report(self, health: dict[str, Any], models: list[dict[str, Any]]) -> None:
        if health == self.health:
            return
        if not self._reported:
            self._introduce(models)
            self.joined = health["t"] or None
        self.health, self.version = health, self.version + 1
        if self.over:
            self.traces.shrink()
        self._reported = True

    def unlist(self) -> None:
        """The engine knows the session no more: either it ended long ago, or this is another engine."""
        if not self.over:
            final = self.models and all(scores.final for scores in self.models.values())
            self.health = {**self.health, "state": "ended" if final else "interrupted"}
            self.version += 1
            self.traces.shrink()

    def add(self, message: dict[str, Any]) -> None:
        topic = message["topic"]
        if topic == "trace":
            if not self.over:
                self.traces.add(message["start"], message["rate"], message["channels"], message["data"])
            return
        self.version += 1
        if self.meanwhile is not None and topic in _RECORDED:
            self.meanwhile.append(message)
        if topic == "event":
            self._event(message)
        elif topic == "quality":
            self._quality(message)
        elif message["model"]:
            self._scores(message["model"]).add(message)
        elif topic == "segment" and message["reason"] == "change":
            self.changes.append(message["end"])

    def add_new(self, message: dict[str, Any]) -> None:
        """For messages that may come twice: from the record, and from the engine."""
        if message["topic"] == "event":
            if _event_of(message) not in self.events[message["kind"]]:
                self.add(message)
        elif message["seq"] > self._numbers.get(key := (message["session"], message["topic"]), -1):
            self._numbers[key] = message["seq"]
            self.add(message)

    def adopt(self, past: "Session") -> None:
        """Takes over the history that was read back from the record."""
        for message in self.meanwhile or ():
            past.add_new(message)
        for model, scores in past.models.items():
            self._scores(model).adopt(scores)
        self.events, self.event_count, self.joined = past.events, past.event_count, None
        self.changes = deque(sorted({*past.changes, *self.changes}), MAX_CHANGES)
        self.version += 1

    def _event(self, message: dict[str, Any]) -> None:
        event = _event_of(message)
        self.events[event["kind"]].append(event)
        self.event_count += 1
        if event["kind"] == "reset":
            for scores in self.models.values():
                scores.reset(event["start"])

    def _quality(self, window: dict[str, Any]) -> None:
        paused = window.get("paused", False)
        if window["model"] and not paused:
            self._scores(window["model"]).window = window["end"] - window["start"]
        self.quality.add(window, paused)


def _event_of(message: dict[str, Any]) -> dict[str, Any]:
    return {key: message[key] for key in ("kind", "start", "end")} | {"text": message["text"][:1000]}
