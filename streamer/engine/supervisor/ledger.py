"""What one session has published. It numbers each topic's messages, and drops those that a rewind repeats."""

from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from msgspec import json

from nodes.messages import Gap, Mark, Message, Prediction, Progress
from nodes.publisher import addressed, as_json
from replay.records.contents import PAUSED, TALLY
from streamer.engine.wire import protocol as p
from streamer.engine.wire.orders import Order
from streamer.engine.wire.plan import Plan


class Entry(NamedTuple):
    topic: str
    payload: dict[str, Any]
    result: p.Result  # what the record is to hold of it


class Ledger:
    def __init__(self, order: Order, plan: Plan) -> None:
        self._order, self._plan = order, plan
        self._recorded = ("prediction", "segment", *["progress"] * plan.collecting)  # of the others, only the `seq` is
        self._last: dict[tuple[int, str], p.Result] = {}  # these three by branch and topic
        self._latest: dict[tuple[int, str], tuple[int, int]] = {}  # the last message's event and ordinal
        self._before: dict[tuple[int, str], tuple[int, int]] = {}  # an earlier engine's events, and its last ordinal
        self._recent: deque[p.Result] = deque(maxlen=256)  # in case the acquirer dies before it has written them

    @property
    def empty(self) -> bool:
        return not self._latest

    @property
    def clean_seconds(self) -> float | None:
        return self._said(0, Progress.topic if self._plan.collecting else Prediction.topic).get("clean_seconds")

    def output(self, output: p.Output) -> Iterator[Entry]:
        branch, fields = self._plan.places[output.node].branch, json.decode(output.json)
        final = output.topic == Prediction.topic and fields["final"]
        if output.topic == Prediction.topic and self._said(branch, Prediction.topic).get("final"):
            return
        if self._is_new((branch, output.topic), output.cause.number, output.ordinal) or final:
            yield self._enter(branch, output.topic, fields)

    def event(self, number: int, note: Message) -> Iterator[Entry]:
        if isinstance(note, Mark):
            fields = {"kind": "mark", "start": note.t, "end": note.t + note.seconds, "text": note.text}
        elif isinstance(note, Gap):
            kind = "reset" if note.reset else "pause" if note.reason == PAUSED else "gap"
            fields = {"kind": kind, "start": note.start, "end": note.end, "text": note.reason}
        else:
            return
        if self._is_new((0, "event"), number, number):
            yield self._enter(0, "event", fields, of_model=False)

    def aside(self, aside: p.Aside) -> Iterator[Entry]:
        yield self._enter(0, aside.topic, json.decode(aside.json), of_model=False)

    def notices(self, nodes: set[str], t: float, reason: str, *, final: bool, signal: bool) -> Iterator[Entry]:
        """A prediction with no label for each model that `nodes` can give none for."""
        for place in self._plan.predictors:
            last = self._said(place.branch, Prediction.topic)
            if place.name in nodes and not last.get("final"):
                notice = Prediction(
                    t=max(t, last.get("t", 0.0)),
                    status="bad_signal" if signal else "no_signal",
                    label=None,
                    scores=last.get("scores"),
                    probabilities=None,
                    segments=last.get("segments", 0),
                    clean_seconds=last.get("clean_seconds", 0.0),
                    final=final,
                    reason=reason,
                    without=tuple(last.get("without", ())),
                    caution=last.get("caution"),
                )
                yield self._enter(place.branch, Prediction.topic, json.decode(as_json(notice)))

    def reconcile(self, recorded: list[tuple[str, dict[str, Any]]], events: int) -> Iterator[p.Result]:
        """Goes on from what an earlier engine left in the record, and yields what of ours the record lacks."""
        branches = {self._envelope(branch)["session"]: branch for branch in range(len(self._plan.branches))}
        for topic, last in recorded:
            if (branch := branches.get(last["session"])) is not None and last["seq"] >= self._due(branch, topic):
                self._before[branch, topic] = events, last.get("ordinal", last["seq"])
                self._last[branch, topic] = p.Result(self._order.session, TALLY if "of" in last else topic, last)
        written = {(last["session"], topic): last["seq"] for topic, last in recorded}
        # A new file needs each topic's `seq`, however old.
        for result in (*(last for last in self._last.values() if last not in self._recent), *self._recent):
            payload, topic = result.payload, result.payload["of"] if result.topic == TALLY else result.topic
            if payload["seq"] > written.get((payload["session"], topic), -1):
                yield result

    def _is_new(self, key: tuple[int, str], event: int, ordinal: int) -> bool:
        """Ordinals alone would not do: after signal was lost in a crash, new messages come under old ones."""
        if (event, ordinal) <= self._latest.get(key, (-1, -1)):
            return False
        self._latest[key] = event, ordinal
        events, last = self._before.get(key, (0, 0))
        return event >= events or ordinal > last

    def _enter(self, branch: int, topic: str, fields: dict[str, Any], of_model: bool = True) -> Entry:
        key, envelope = (branch, topic), self._envelope(branch) | ({} if of_model else {"model": None})
        payload = addressed(fields, envelope, self._due(branch, topic))
        if topic in self._recorded:
            result = p.Result(self._order.session, topic, payload)
        else:
            ordinal = max(self._latest.get(key, (0, -1))[1], self._before.get(key, (0, -1))[1])
            tally = {
                "session": payload["session"],
                "model": None,
                "seq": payload["seq"],
                "of": topic,
                "ordinal": ordinal,
            }
            result = p.Result(self._order.session, TALLY, tally)
        self._recent.append(result)
        self._last[key] = result
        return Entry(topic, payload, result)

    def _said(self, branch: int, topic: str) -> dict[str, Any]:
        """What a record holds of the topic's last message, if there was one."""
        return last.payload if (last := self._last.get((branch, topic))) else {}

    def _due(self, branch: int, topic: str) -> int:
        return int(self._said(branch, topic).get("seq", -1)) + 1

    def _envelope(self, branch: int) -> dict[str, Any]:
        return self._plan.envelope(branch, self._order.subject, self._order.session)
