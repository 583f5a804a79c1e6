"""Turns a method's evidence into predictions, and withholds the label whenever it could mislead."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct, field

from nodes.errors import BadInput
from nodes.messages import Array, End, Evidence, Note, Prediction, Rejected, Signal, Stall, Status
from nodes.node import Fitted, Node, NodeSettings, Out
from nodes.verdict import calibration
from nodes.verdict.profile import OPENING, Profile, Sieve, merge
from nodes.verdict.reference import Reference

_RUN = 3  # artifacts in a row that make the signal bad; one blink can spoil two windows
_SLACK = 1.5  # the latest seconds are tested again and again, so only a gross change counts there
_STRAYED = 0.25  # a session that was grossly unlike the cohort for more than this share of its time has a tainted score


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
        spoilt: int = 0  # windows rejected
        run: int = 0  # of those, since the last clean one
        sieve: Sieve = field(default_factory=Sieve)
        whole: Profile | None = None
        recent: list[Profile] = []
        unlike: str | None = None  # the objection to `whole`
        straying: str | None = None  # the objection to `recent`
        strayed: int = 0  # stretches that came while there was one

    accepts = Evidence
    emits = {"out": Prediction}
    settings: Settings
    state: State

    def start(self) -> None:
        if "shortfalls" not in self.fitted.arrays:
            raise BadInput("A 'verdict' node needs a trained model. Make one with 'streamer train', and pass --model.")
        self.sharpness = self.fitted.values["sharpness"]
        self.margin = calibration.margin(self.fitted.arrays["shortfalls"], self.sharpness, self.settings.error_rate)
        self.reference = _reference(self.fitted, self.signal)
        self.state = self.State()

    def process(self, evidence: Evidence) -> Out:
        state = self.state
        previous, state.evidence = state.evidence, evidence
        if previous and previous.t == evidence.t:
            return ()
        state.windows, state.run = state.windows + 1, 0
        if stretches := state.sieve.release():
            self._compare(stretches)
        return (self._predict(evidence.t, *self._judge(state.straying)),)

    def notice(self, note: Note) -> Out:
        state = self.state
        state.sieve.notice(note)
        if isinstance(note, Rejected):
            state.rejected, state.spoilt, state.run = note, state.spoilt + 1, state.run + 1
            if note.lasting or state.run >= _RUN:
                return (self._predict(note.end, "bad_signal", note.reason),)
            return (self._predict(note.end, *self._judge(state.straying)),)
        if isinstance(note, Stall):
            return (self._predict(note.t, "no_signal", note.reason),)
        if isinstance(note, End):
            return (self._predict(note.t, *self._conclude(note), final=True),)
        return ()

    def _compare(self, stretches: list[Profile]) -> None:
        state = self.state
        if not self.reference:
            return
        state.whole = merge([state.whole, *stretches] if state.whole else stretches)
        state.recent = [*state.recent, *stretches][-OPENING:]
        state.unlike = self.reference.objection(state.whole)
        # A long session's mean moves slowly, and would hide a cap that was plugged back in the wrong way.
        if state.whole.count > OPENING:
            state.straying = self.reference.objection(merge(state.recent), _SLACK)
            state.strayed += len(stretches) * bool(state.straying)

    @property
    def _clean_seconds(self) -> float:
        return self.state.windows * (self.signal.window or 0.0)

    @property
    def _scores(self) -> Array | None:
        scores = self.state.evidence.scores if self.state.evidence else None
        return scores if scores is not None and np.isfinite(scores).all() else None

    def _judge(self, straying: str | None) -> tuple[Status, str | None]:
        state, scores, warm_up = self.state, self._scores, self.settings.warm_up
        stretches = state.whole.count if state.whole else 0
        # A window's length is rounded to whole samples, hence the 1%.
        if self._clean_seconds < 0.99 * warm_up:
            return "warming_up", f"{self._clean_seconds:.0f} s of {warm_up:g} s of clean signal so far. Keep recording."
        if scores is None or not state.evidence or (self.reference and stretches < min(3, max(1, warm_up // 2))):
            return "warming_up", "There is too little unbroken clean signal so far. Keep recording."
        if reason := state.unlike or state.evidence.unlike:
            return "out_of_reference", reason
        if straying:
            return "out_of_reference", f"The signal has changed. {straying}"
        if state.strayed > _STRAYED * stretches:
            return "out_of_reference", (
                "Much of this session was unlike the training cohort, and that part is in the score. "
                "Check the cap, then reset the session or record again."
            )
        if math.isinf(self.margin):
            return "uncertain", self.why_never_sure()
        plausible = [self.fitted.classes[k] for k in np.argsort(-scores) if scores.max() - scores[k] <= self.margin]
        if len(plausible) > 1:
            return "uncertain", (
                f"At an error rate of {100 * self.settings.error_rate:g}%, the model cannot tell between "
                f"{', '.join(plausible[:-1])} and {plausible[-1]}. A longer recording may settle it."
            )
        return "ok", None

    def why_never_sure(self) -> str:
        known, rate = len(self.fitted.arrays["shortfalls"]), self.settings.error_rate
        if (known + 1) * rate < 1 - 1e-9:
            return (
                f"The model's {known} training subjects are too few to promise an error rate of {100 * rate:g}%. "
                f"Train on {np.ceil(1 / rate - 1 - 1e-9):.0f} or more, or raise verdict.error_rate."
            )
        return "The model did no better than chance on its own held-out subjects. Try another method or more subjects."

    def _conclude(self, end: End) -> tuple[Status, str | None]:
        state = self.state
        status, reason = self._judge(None)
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
            chances = dict(zip(classes, calibration.probabilities(scores, self.sharpness).tolist(), strict=True))
        segments = evidence.segments if evidence else 0
        return Prediction(t, status, label, named, chances, segments, self._clean_seconds, final, reason)


def _reference(fitted: Fitted, signal: Signal) -> Reference | None:
    """Built once a process. None if the graph has no `fingerprint` node."""
    built = fitted.derived(_references)
    if signal not in built:
        summaries = fitted.arrays["summaries"]
        summaries = summaries[summaries[:, 0] > 0]
        built[signal] = Reference(summaries, signal) if len(summaries) >= 3 else None
    return built[signal]


def _references(fitted: Fitted) -> dict[Signal, Reference | None]:
    return {}
