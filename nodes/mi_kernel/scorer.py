"""The online score. It is linear in the bag, so a window costs one row of distances however long the session is."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec import Struct, structs

from nodes.errors import BadInput
from nodes.messages import Array, Evidence, Note, Picture, SegmentReport, Signal
from nodes.mi_kernel.bag import Draft, Drafts, Reason, Segment
from nodes.mi_kernel.likeness import OwnKernel, objection
from nodes.mi_kernel.rows import LIKENESS, SCORED, rows_of
from nodes.mi_kernel.settings import KernelSettings
from nodes.node import Fitted, Out
from nodes.scorer import Features, Fit, Scorer, Trainer
from nodes.signal.sites import marked
from nodes.spd.completion import complete
from nodes.spd.triangles import order

_NEIGHBOURS = 8


class KernelScorer(Scorer):
    Settings = KernelSettings

    class State(Struct):
        sums: Array  # of the closed segments' rows: one running sum for each band and reference subject
        drafts: Drafts
        own: OwnKernel
        windows: int = 0

    accepts = Segment
    emits = {"out": Evidence, "segments": SegmentReport, "pictures": Picture}
    settings: KernelSettings
    state: State

    @classmethod
    def trainer(cls) -> type[Trainer]:
        from nodes.mi_kernel.trainer import KernelTrainer

        return KernelTrainer

    @classmethod
    def extend(cls, settings: Any, signal: Signal, fitted: Fitted, subject: Features, label: int, seed: int) -> Fit:
        from nodes.mi_kernel.trainer import extend

        return extend(settings, signal, fitted, subject, label, seed)

    @classmethod
    def localise(
        cls, settings: Any, signal: Signal, fitted: Fitted, people: Sequence[Features], labels: Array
    ) -> dict[str, Array]:
        from nodes.mi_kernel.trainer import site_gains

        return {"site_gains": site_gains(settings, signal, fitted, people, labels)}

    def start(self) -> None:
        self.arrays, self.picks = self.fitted.arrays, self.settings.picks(self.signal)
        if "segments" not in self.arrays:
            raise BadInput("The 'mi-kernel' node needs a trained model. Make one with 'streamer train'.")
        segments = self.arrays["segments"]
        if (segments.shape[1], order(segments)) != (len(self.picks), len(self.signal.channels)):
            raise BadInput(
                f"The model has {segments.shape[1]} bands of {order(segments)} channels, but this signal has "
                f"{len(self.picks)} of {len(self.signal.channels)}. Train on recordings like this one."
            )
        names = [f"{low:g}-{high:g}" for low, high in self.signal.bands] or ["unfiltered"]
        self.names = [names[band] for band in self.picks]
        self.rows = rows_of(self.fitted, self.settings.metric)
        self.state = self.State(np.zeros((2, len(self.picks), len(self.arrays["sizes"]))), Drafts(), OwnKernel())

    def process(self, segment: Segment) -> Out:
        state, triangles = self.state, segment.triangles[self.picks] * self.arrays.get("site_gains", 1.0)
        if segment.without:
            directions = np.array(self.signal.mixing)[:, marked(self.signal, segment.without)]
            triangles = complete(triangles, directions, self.arrays["centre"])
        segment, row = structs.replace(segment, triangles=triangles), self.rows.row(triangles)
        closed = state.drafts.add(Draft(segment, row))
        reports = [self._close(*closed)] if closed else []
        state.windows += 1
        segments = state.own.count + 1
        mean = (state.sums + row) / segments
        similarity = mean[LIKENESS].mean(axis=0) / (self.arrays["norms"] * np.sqrt(state.own.value(segments)))
        unlike = objection(similarity.max(), self.fitted.values["limit"], state.windows * (self.signal.window or 1))
        evidence = Evidence(segment.end, self._parts(mean).sum(axis=0), segments, *unlike)
        return [*reports, evidence, self._neighbours(segment.end, similarity)]

    def notice(self, note: Note) -> Out:
        closed = self.state.drafts.notice(note)
        return [self._close(*closed)] if closed else []

    def _parts(self, row: Array) -> Array:
        """(bands, classes), which add up to the scores. The bands share the intercept equally."""
        return (row[SCORED][:, None] @ self.arrays["weights"])[:, 0] + self.arrays["intercepts"] / len(self.picks)

    def _close(self, draft: Draft, reason: Reason) -> SegmentReport:
        self.state.sums = self.state.sums + draft.row
        self.state.own.add(draft.segment.triangles, self.settings.metric, self.arrays["typical"])
        parts, names = self._parts(draft.row), np.array(self.names)
        bands = {name: self._by_class(parts[names == name]) for name in self.names}
        return SegmentReport(draft.segment.start, draft.segment.end, reason, self._by_class(parts), bands)

    def _by_class(self, parts: Array) -> dict[str, float]:
        return dict(zip(self.fitted.classes, parts.sum(axis=0).tolist(), strict=True))

    def _neighbours(self, t: float, similarity: Array) -> Picture:
        nearest = [
            {"label": self.fitted.classes[self.arrays["labels"][i]], "similarity": min(1.0, float(similarity[i]))}
            for i in np.argsort(-similarity, kind="stable")[:_NEIGHBOURS]
        ]
        return Picture(t, "neighbours", {"neighbours": nearest})
