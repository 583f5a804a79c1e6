"""`_eeg.json`: the recording's rate, length and reference, and whether it is continuous."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from nodes.messages import Mark
from replay.numerals import number_or_nan
from replay.readers.bids.channels import with_reference
from replay.readers.contents import SPLICE, Contents
from replay.readers.headers import header_text
from replay.readers.splices import timeline_of


def with_description(contents: Contents, files: Sequence[Path]) -> Contents:
    """The nearest of `files` comes first, and its keys override the others'."""
    fields: dict[str, str] = {}
    warnings, marks = list(contents.warnings), list(contents.marks)
    for file in reversed(files):
        try:
            fields |= {key: str(value) for key, value in json.loads(header_text(file)).items()}
        except (ValueError, AttributeError, RecursionError) as error:
            warnings.append(f"{file.name} is not valid JSON, and is passed over ({error}).")
    stated, duration, epoch = (
        number_or_nan(fields.get(key, "")) for key in ("SamplingFrequency", "RecordingDuration", "EpochLength")
    )
    if not fields or not (rate := contents.rate or (stated if stated > 0 else None)):
        return replace(contents, warnings=warnings)
    name, kind, timeline = files[0].name, fields.get("RecordingType", "").casefold(), timeline_of(contents, rate)
    lengths = (contents.count / rate, timeline.seconds, timeline.end)
    if stated > 0 and not math.isclose(stated, rate, rel_tol=1e-3):
        warnings.append(f"{name} disagrees with it: the rate is {stated:g} Hz there, but {rate:g} Hz is used.")
    elif duration > 0 and not any(math.isclose(duration, own, rel_tol=0.01, abs_tol=1) for own in lengths):
        warnings.append(f"{name} disagrees with it: it lasts {duration:g} s there, but holds {lengths[0]:g} s.")
    if kind in ("epoched", "discontinuous") and len(timeline.stretches) == 1:
        samples = round(epoch * rate) if 0 < epoch < 1e9 else 0
        if samples > 1 and contents.count % samples == 0:
            marks += [Mark(first / rate, SPLICE) for first in range(samples, contents.count, samples)]
        else:
            warnings.append(f"{name} calls it {kind}, but it shows no breaks. Only 'boundary' events would tell them.")
    contents = replace(contents, rate=rate, marks=marks, warnings=warnings)
    return with_reference(contents, name, fields.get("EEGReference", ""))
