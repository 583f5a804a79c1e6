"""The formats of implanted electrodes' amplifiers, which may record the scalp too."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from msgspec import structs

from nodes.messages import Mark
from replay.readers.contents import Contents, Request
from replay.readers.through_mne.vendor import Vendor, open_raw, plainly, timed_stretches

_SKIP = "BAD_ACQ_SKIP"


def _by_labels(contents: Contents, raw: Any, path: Path) -> Contents:
    """mne types every channel as a depth electrode."""
    declared = [
        structs.replace(channel, kind="") if kind == "seeg" else channel
        for channel, kind in zip(contents.declared, raw.get_channel_types(), strict=True)
    ]
    return replace(contents, declared=declared)


def _mend_blackrock(contents: Contents, raw: Any, path: Path) -> Contents:
    """mne's mark over a pause begins one sample late."""
    sample = 1 / raw.info["sfreq"]
    marks = [Mark(m.t - sample, _SKIP, m.seconds + sample) if m.text == _SKIP else m for m in contents.marks]
    return _by_labels(replace(contents, marks=marks), raw, path)


def _mend_mef(contents: Contents, raw: Any, path: Path) -> Contents:
    """mne looks for pauses in the blocks' sample numbers, which run on through them."""
    _, _, samples, microseconds = raw._raw_extras[0]["session"].get_channel_toc(raw.ch_names[0]).tolist()
    times = [(sample, (at - microseconds[0]) / 1e6) for sample, at in zip(samples, microseconds, strict=True)]
    return _by_labels(replace(contents, stretches=timed_stretches(times, contents)), raw, path)


def _open_neuralynx(request: Request) -> Any:
    try:
        return open_raw("neuralynx", {request.path.name: request.path})
    except ValueError as error:
        if "timestamp gaps" in str(error):
            raise NotImplementedError("it has pauses") from error
        raise


BLACKROCK = Vendor("Blackrock NSx", plainly("nsx"), _mend_blackrock)
MEF = Vendor("MEF3", plainly("mef"), _mend_mef, needs="pymef")
NEURALYNX = Vendor("Neuralynx", _open_neuralynx, _by_labels, needs="neo")
