"""What the supervisor knows of one session: its checkpoint, what it has published, and which nodes keep failing."""

from collections import Counter, deque
from collections.abc import Iterator
from typing import Any

from msgspec import json, structs

from nodes.messages import Prediction, Signal
from nodes.publisher import addressed
from streamer.engine import protocol as p
from streamer.engine.plan import Plan

STRIKES = 3  # failures of a node, with no progress between them, that stop its scoring
RECORDED_TOPICS = ("prediction", "segment")
_UNSCORED = "The engine was stopped before scoring had caught up."
_UNSTARTED = "The session was stopped before any signal came."
Published = tuple[str, dict[str, Any]]  # topic and payload


class Session:
    def __init__(self, order: p.Order, plan: Plan, resumed: bool = False) -> None:
        self.order, self.plan = order, plan
        self.id = order.session
        self.opened = resumed  # in some acquiring process
        self.attached = False  # in the present one
        self.stopping = False
        self.unclosed: set[str] | None = None  # once all is published: the processes that still hold the session
        self.signal: Signal | None = None
        self.identity: dict[str, str] | None = None
        self.status: p.FeedStatus | None = None
        self.reached: dict[str, tuple[float, float]] = {}  # by node: session time and lag
        self.error: str | None = None
        self.bad_input = False
        self.muted: set[str] = set()
        self.epoch = 0
        self.number = 0  # of the checkpoint
        self.results: deque[p.Result] = deque(maxlen=256)  # the latest, in case the acquirer died before it wrote them
        self._states: dict[str, p.NodeState] = {}
        self._snapshots: dict[int, dict[str, p.NodeState]] = {}
        self._strikes: Counter[str] = Counter()
        self._published: Counter[tuple[int, str]] = Counter()  # by branch and topic
        self._seen: Counter[int] = Counter()  # by branch: predictions that came, repeats included
        self._last: dict[int, dict[str, Any]] = {}  # by branch: the latest prediction
        self._resumed_at: Counter[int] = Counter()  # by branch: predictions that the record held

    @property
    def began(self) -> bool:
        """Whether the graph has taken the signal."""
        return bool(self.number or self._seen)

    def open(self) -> p.Open:
        t, seconds = (self.status.t, self.status.seconds) if self.status else (0.0, 0.0)
        again, self.opened, self.attached = self.opened, True, False
        return p.Open(self.order, again, self.identity, self.signal, self.number, t, seconds)

    def attach(self, attached: p.Attached) -> None:
        self.attached, self.signal, self.identity = True, attached.signal, attached.identity
        for branch in range(len(self.plan.branches)):
            for topic, count in attached.recorded.get(self.envelope(branch)["session"], {}).items():
                self._published[branch, topic] = max(self._published[branch, topic], count)
                if topic == Prediction.topic:
                    self._resumed_at[branch] = count

    def envelope(self, branch: int = 0) -> dict[str, Any]:
        return self.plan.envelope(branch, self.order.subject, self.id)

    def rewind(self) -> p.Rewind:
        self.epoch += 1
        self._snapshots.clear()
        return p.Rewind(self.id, self.epoch, self.number, self._states, frozenset(self.muted))

    def checkpoint(self, snapshot: p.Snapshot) -> bool:
        """Whether this snapshot completes a checkpoint."""
        if snapshot.epoch != self.epoch:
            return False
        number = snapshot.barrier.number
        states = self._snapshots.setdefault(number, {})
        states[snapshot.node] = snapshot.state
        if not all(name in states or name in self.muted or place.publishes for name, place in self.plan.places.items()):
            return False
        del self._snapshots[number]
        if not snapshot.barrier.last:  # after a fault, the session must still be able to come to its end again
            self.number, self._states = number, states
        self._strikes.clear()
        return True

    def output(self, output: p.Output) -> Published | None:
        """What to publish, unless it is a repeat."""
        branch, topic, seq = self.plan.places[output.node].branch, output.topic, output.seq
        fields, published = json.decode(output.json), self._published[branch, topic]
        if output.node in self.muted:
            return None
        if topic == Prediction.topic:
            self._seen[branch] = max(self._seen[branch], seq + 1)
            if self._last.get(branch, {}).get("final") or (seq < published and not fields["final"]):
                return None
            seq = (
                published  # if unrecorded signal was lost in a crash, the final one comes under a number that is taken
            )
        elif seq < published or self._catching_up(branch, topic):
            return None
        return self._publish(branch, topic, fields, seq)

    def _catching_up(self, branch: int, topic: str) -> bool:
        """After `--resume`, topics that are not recorded stay quiet until the predictions are new again."""
        return topic not in RECORDED_TOPICS and self._seen[branch] < self._resumed_at[branch]

    def _publish(self, branch: int, topic: str, fields: dict[str, Any], seq: int) -> Published:
        self._published[branch, topic] = seq + 1
        if topic == Prediction.topic:
            self._last[branch] = fields
        return topic, addressed(fields, self.envelope(branch), seq)

    def event(self, topic: str, fields: dict[str, Any]) -> Published:
        """A message that comes from the source and belongs to no model."""
        self._published[0, topic] += 1
        return topic, addressed(fields, self.envelope() | {"model": None}, self._published[0, topic] - 1)

    def strike(self, node: str) -> bool:
        """Counts a failure, and says whether the node keeps failing."""
        self._strikes[node] += 1
        return self._strikes[node] >= STRIKES

    def mute(self, node: str, reason: str) -> Iterator[Published]:
        """Stops `node` and all below it, and withdraws the label of each model that this silences."""
        silenced = self.plan.downstream(node) - self.muted
        self.muted |= silenced
        self.error = self.error or reason
        return self._notices(silenced, final=False)

    def last_words(self) -> Iterator[Published]:
        """A final prediction for each model that could not give its own."""
        return self._notices(set(self.plan.places), final=True)

    def _notices(self, nodes: set[str], final: bool) -> Iterator[Published]:
        for name, place in self.plan.places.items():
            ports = [port for consumer, port in self.plan.consumers(name) if consumer.publishes]
            last = self._last.get(place.branch, {})
            if name in nodes and Prediction in map(place.step.cls.emits.get, ports) and not last.get("final"):
                notice = Prediction(
                    t=max(self.status.t if self.status else 0.0, last.get("t", 0.0)),
                    status="bad_signal" if self.signal else "no_signal",
                    label=None,
                    scores=last.get("scores"),
                    probabilities=None,
                    segments=last.get("segments", 0),
                    clean_seconds=last.get("clean_seconds", 0.0),
                    final=final,
                    reason=self.error or (_UNSCORED if self.signal else _UNSTARTED),
                )
                seq = self._published[place.branch, Prediction.topic]
                yield self._publish(place.branch, Prediction.topic, structs.asdict(notice), seq)
