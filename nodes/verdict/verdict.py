"""Turns a method's evidence into predictions, and withholds the label whenever it could mislead."""

from typing import Annotated

import numpy as np
from msgspec import Meta, Struct, field

from nodes.errors import BadInput
from nodes.messages import Array, End, Evidence, Note, Prediction, Rejected, Stall, Status
from nodes.node import Node, NodeSettings, Out
from nodes.signal.sites import Losses, sites
from nodes.verdict import confidence, set_up
from nodes.verdict.deciding import Decision
from nodes.verdict.humming import HumTally
from nodes.verdict.profile import OPENING
from nodes.verdict.watch import Watch, references_of

_RUN = 3  # artifacts in a row that make the signal bad; one blink can spoil two windows


class Verdict(Node):
    """One prediction a window, one for a stall, and a final one on all of the clean signal."""

    class Settings(NodeSettings, frozen=True):
        # Of subjects like the training cohort, at most this share get a wrong label. Lower means more `uncertain`.
        error_rate: Annotated[float, Meta(gt=0, lt=1)] = 0.1
        warm_up: Annotated[float, Meta(ge=0, le=86400)] = 10.0  # seconds of clean signal before the first label
        # Of the labels that it gives, at least this share must have been right on held-out subjects.
        least_accuracy: Annotated[float, Meta(ge=0, lt=1)] = 0.75
        travels: bool = False  # for a method that gain, filters and cleaning barely move: those then cost no label

    class State(Struct):
        evidence: Evidence | None = None
        windows: int = 0  # clean ones
        rejected: Rejected | None = None  # the latest
        spoilt: int = 0  # windows rejected
        run: int = 0  # of those, since the last clean one
        watch: Watch = field(default_factory=Watch)
        hum: HumTally = field(default_factory=HumTally)
        losses: Losses = field(default_factory=Losses)
        without: tuple[str, ...] = ()

    accepts = Evidence
    emits = {"out": Prediction}
    settings: Settings
    state: State

    def start(self) -> None:
        if "shortfalls" not in self.fitted.arrays:
            raise BadInput("A 'verdict' node needs a trained model. Make one with 'streamer train', and pass --model.")
        self.decision = Decision(self.fitted, self.settings.error_rate, self.settings.least_accuracy)
        self.differs = set_up.difference(self.signal.source, self.fitted)
        self.known_cap = set_up.has_known_cap(self.signal.source, self.fitted)
        self.most_excess = self.fitted.values.get("site", {}).get("excess", 0.0)
        self.references = references_of(self.fitted, self.signal)
        self.sites = sites(self.signal)[0]
        self.state = self.State()

    def process(self, evidence: Evidence) -> Out:
        state = self.state
        state.evidence, state.windows, state.run = evidence, state.windows + 1, 0
        state.without = tuple(state.losses.during(evidence.t - (self.signal.window or 0), evidence.t))
        state.hum.passed()
        if self.references:
            state.watch.passed(self.references, self.settings.travels)
        return (self._predict(evidence.t, *self._judge()),)

    def notice(self, note: Note) -> Out:
        state = self.state
        for follower in (state.watch, state.hum, state.losses):
            follower.notice(note)
        if isinstance(note, Rejected):
            state.without = tuple(state.losses.during(note.start, note.end))
            state.rejected, state.spoilt, state.run = note, state.spoilt + 1, state.run + 1
            if note.lasting or state.run >= _RUN:
                return (self._predict(note.end, "bad_signal", note.reason),)
            return (self._predict(note.end, *self._judge()),)
        if isinstance(note, Stall):
            return (self._predict(note.t, "no_signal", note.reason),)
        if isinstance(note, End):
            return (self._predict(note.t, *self._conclude(note), final=True),)
        return ()

    @property
    def _clean_seconds(self) -> float:
        return self.state.windows * (self.signal.window or 0.0)

    @property
    def _scores(self) -> Array | None:
        scores = self.state.evidence.scores if self.state.evidence else None
        return scores + self.decision.shift if scores is not None and np.isfinite(scores).all() else None

    @property
    def _abroad(self) -> bool:
        """One sign alone is harmless: the same signal at another rate, or the same amplifier with other cleaning."""
        watch = self.state.watch
        # With so little signal, here or in training, nothing shows that it is at home.
        if self.references and min(watch.stretches, self.references.stretches) < OPENING:
            return bool(self.differs) or not self.known_cap
        return bool(self.differs) and watch.foreign

    def _judge(self, final: bool = False) -> tuple[Status, str | None]:
        state, scores, warm_up = self.state, self._scores, self.settings.warm_up
        # A window's length is rounded to whole samples, hence the 1%.
        if self._clean_seconds < 0.99 * warm_up:
            return "warming_up", f"{self._clean_seconds:.0f} s of {warm_up:g} s of clean signal so far. Keep recording."
        if (
            scores is None
            or not state.evidence
            or (self.references and state.watch.stretches < min(3, max(1, warm_up // 2)))
        ):
            return "warming_up", "There is too little unbroken clean signal so far. Keep recording."
        if reason := state.hum.objection(state.windows, self.sites):
            return "bad_signal", reason
        unlike = state.evidence.unlike if state.evidence.excess >= self.most_excess else None
        if reason := state.watch.unlike or unlike or state.watch.change(final):
            return "out_of_reference", reason
        doubt = self.decision.doubt(scores, self._abroad)
        return "uncertain" if doubt else "ok", doubt

    def _conclude(self, end: End) -> tuple[Status, str | None]:
        state = self.state
        status, reason = self._judge(final=True)
        if status != "warming_up":
            return status, reason
        if state.rejected and state.spoilt >= min(state.windows, _RUN):
            return "bad_signal", f"Too little of the signal was clean. {state.rejected.reason}"
        if end.t == 0:
            return "no_signal", "No samples came. Check the amplifier, and record again."
        return status, f"The session ended after only {self._clean_seconds:.0f} s of clean signal. Record for longer."

    def _predict(self, t: float, status: Status, reason: str | None, final: bool = False) -> Prediction:
        classes, scores, evidence = self.fitted.classes, self._scores, self.state.evidence
        label, named, chances = None, None, None
        if scores is not None:
            label = classes[int(scores.argmax())] if status == "ok" else None
            named = dict(zip(classes, scores.tolist(), strict=True))
            chances = dict(
                zip(classes, confidence.probabilities(scores, self.decision.sharpness).tolist(), strict=True)
            )
        segments, without = evidence.segments if evidence else 0, self.state.without
        foreign = self.state.watch.foreign and self.state.watch.stretches >= OPENING
        caution = set_up.caution(self.fitted, self.differs or ("its signal is unlike theirs" if foreign else None))
        return Prediction(
            t, status, label, named, chances, segments, self._clean_seconds, final, reason, without, caution
        )
