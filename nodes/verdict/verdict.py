"""Turns a method's evidence into predictions, and withholds the label whenever it could mislead."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct, field

from nodes.errors import BadInput
from nodes.messages import Array, End, Evidence, Note, Prediction, Rejected, Stall, Status
from nodes.node import Node, NodeSettings, Out
from nodes.verdict import calibration
from nodes.verdict.profile import Sieve
from nodes.verdict.reference import Reference

_RUN = 3  # artifacts in a row that make the signal bad; a blink can spoil two windows


class Verdict(Node):
    """One prediction a window, one for a stall, and a final one on all of the clean signal."""

    class Settings(NodeSettings, frozen=True):
        # Of subjects like the training cohort, at most this share get a wrong label. Lower means more `uncertain`.
        error_rate: Annotated[float, Meta(gt=0, lt=1)] = 0.1
        warm_up: Annotated[float, Meta(ge=0, le=86400)] = 10.0  # seconds of clean signal before the first label

    class State(Struct):
        evidence: Evidence | None = None
        windows: int = 0  # clean ones
        rejected: Rejected | None = None  # the latest
        run: int = 0  # windows rejected since the last clean one
        sieve: Sieve = field(default_factory=Sieve)
        total: Array | None = None
        stretches: int = 0

    accepts = Evidence
    emits = {"out": Prediction}
    settings: Settings
    state: State

    def start(self) -> None:
        if "shortfalls" not in self.fitted.arrays:
            raise BadInput("A 'verdict' node needs a trained model. Make one with 'streamer train', and pass --model.")
        self.sharpness = self.fitted.values["sharpness"]
        self.margin = calibration.margin(self.fitted.arrays["shortfalls"], self.sharpness, self.settings.error_rate)
        self.reference = Reference(self.fitted.arrays["summaries"], self.signal)
        self.state = self.State()

    def process(self, evidence: Evidence) -> Out:
        state = self.state
        previous, state.evidence = state.evidence, evidence
        if previous and previous.t == evidence.t:
            return ()
        state.windows, state.run = state.windows + 1, 0
        for row in state.sieve.release():
            state.total, state.stretches = row if state.total is None else state.total + row, state.stretches + 1
        return (self._predict(evidence.t, *self._judge()),)

    def notice(self, note: Note) -> Out:
        state = self.state
        state.sieve.notice(note)
        if isinstance(note, Rejected):
            state.rejected, state.run = note, state.run + 1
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
        return scores if scores is not None and np.isfinite(scores).all() else None

    def _judge(self) -> tuple[Status, str | None]:
        state, scores = self.state, self._scores
        if scores is None or self._clean_seconds < self.settings.warm_up - 1e-6:
            return "warming_up", "There is too little clean signal so far. Keep recording."
        assert state.evidence
        objection = None if state.total is None else self.reference.objection(state.total / state.stretches, 1)
        if reason := objection or state.evidence.unlike:
            return "out_of_reference", reason
        if np.sum(scores.max() - scores <= self.margin) > 1 or math.isinf(self.margin):
            return "uncertain", "The signal fits more than one class."
        return "ok", None

    def _conclude(self, end: End) -> tuple[Status, str | None]:
        status, reason = self._judge()
        if status != "warming_up":
            return status, reason
        if self.state.rejected:
            return "bad_signal", f"Too little of the signal was clean. {self.state.rejected.reason}"
        if end.t == 0:
            return "no_signal", "No samples came. Check the amplifier, and record again."
        return status, "The session ended with too little clean signal. Record for longer."

    def _predict(self, t: float, status: Status, reason: str | None, final: bool = False) -> Prediction:
        classes, scores, evidence = self.fitted.classes, self._scores, self.state.evidence
        label, named, chances = None, None, None
        if scores is not None:
            label = classes[int(scores.argmax())] if status == "ok" else None
            named = dict(zip(classes, scores.tolist(), strict=True))
            chances = dict(zip(classes, calibration.probabilities(scores, self.sharpness).tolist(), strict=True))
        segments = evidence.segments if evidence else 0
        return Prediction(t, status, label, named, chances, segments, self._clean_seconds, final, reason)
