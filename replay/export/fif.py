"""FIF in double precision, written by mne from blocks that are read as it asks for them."""

import logging
import os
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import mne
import numpy as np

from nodes.errors import BadInput
from nodes.messages import Array
from nodes.system import try_writing
from replay.export.filling import Filled, fill_gaps
from replay.export.plan import Plan

log = logging.getLogger(__name__)

_TYPES = {"trigger": "stim"}


class _Cursor:
    """Gives any range of samples, and is quick when ranges come in order."""

    def __init__(self, filled: Filled) -> None:
        self.filled = filled
        self.blocks, self.block, self.first = filled.samples(), np.empty((0, 0)), 0

    def __deepcopy__(self, memo: Any) -> "_Cursor":
        return _Cursor(self.filled)

    def take(self, start: int, stop: int) -> Array:
        if start < self.first:
            self.blocks, self.block, self.first = self.filled.samples(), np.empty((0, 0)), 0
        parts = []
        while start < stop:
            while self.first + len(self.block) <= start:
                self.first, self.block = self.first + len(self.block), next(self.blocks)
            parts.append(self.block[start - self.first : stop - self.first])
            start += len(parts[-1])
        return np.concatenate(parts)


class _Streamed(mne.io.BaseRaw):
    def _read_segment_file(self, data: Array, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any) -> None:
        extras = self._raw_extras[fi]
        data[:] = (extras["cursor"].take(start, stop) * extras["gains"]).T[idx]


def write(plan: Plan, scratch: Path, output: Path) -> None:
    filled, channels = fill_gaps(plan), plan.recording.signal.channels
    types = [_TYPES.get(channel.kind, channel.kind) for channel in channels]
    # mne escapes other texts itself, but fails on a channel's name.
    names = [label.encode("ascii", "xmlcharrefreplace").decode() for label in _unique(plan.labels())]
    with mne.utils.use_log_level("error"):
        info = mne.create_info(names, plan.timeline.rate, types)
        for channel, entry in zip(channels, info["chs"], strict=True):
            entry["unit"] = mne.io.constants.FIFF["FIFF_UNIT_V" if channel.scale else "FIFF_UNIT_NONE"]
        if plan.subject is not None:
            info["subject_info"] = {"his_id": plan.subject}
        gains = np.array([1e-6 if channel.scale else 1.0 for channel in channels])
        extras = [{"cursor": _Cursor(filled), "gains": gains}]
        raw = _Streamed(info, last_samps=[filled.count - 1], raw_extras=extras, buffer_size_sec=1.0)
        if plan.started:
            raw.set_meas_date(datetime.fromisoformat(plan.started).astimezone(UTC))
        onsets, seconds, texts = ([getattr(m, part) for m in filled.marks] for part in ("t", "seconds", "text"))
        texts = [text.replace("{COLON}", "&#123;COLON}") for text in texts]  # mne refuses its own escape
        raw.set_annotations(mne.Annotations(onsets, seconds, texts))
        # Past 2 GB mne goes on in further files, which name each other, so all are written under their final names.
        try_writing(output.parent)
        with tempfile.TemporaryDirectory(prefix=".export-", dir=output.parent) as folder:
            first, *others = raw.save(Path(folder, output.stem + ".fif"), fmt="double")
            taken = [part.name for part in others if output.with_name(part.name).exists()]
            if taken and not output.exists():  # so it is no part of an earlier export
                raise BadInput(
                    f"{output} is over 2 GB, and would go on in {taken[0]}, which exists. Choose another name."
                )
            for part in (first, *others):
                if plan.subject is not None:
                    os.chmod(part, 0o600)
                os.replace(part, scratch if part == first else output.with_name(part.name))
    if others:
        log.warning("It is over 2 GB, so it goes on in %s.", ", ".join(part.name for part in others))


def _unique(labels: list[str]) -> list[str]:
    """All of a repeated label are numbered, so that none passes for the one electrode of that name."""
    return [f"{label} ({k})" if labels.count(label) > 1 else label for k, label in enumerate(labels, 1)]
