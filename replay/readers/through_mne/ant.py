"""ANT Neuro: samples in .cnt, events in .evt or .trg, and the lengths of its segments in .seg."""

import re
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from nodes.channels.resolve import Declared
from replay.paths import beside
from replay.readers.contents import Contents, Request, Unreadable
from replay.readers.headers import header_text
from replay.readers.through_mne.vendor import Vendor, open_raw, rescaled, with_splices

_ENDINGS = (".evt", ".trg", ".seg")
_TRIAL = """
import sys, antio, antio.parser
file = antio.read_cnt(sys.argv[1])
antio.parser.read_triggers(file)
for first in range(0, count := file.get_sample_count(), 10_000):
    file.get_samples_as_nparray(first, min(first + 10_000, count))
"""


def _sidecars(path: Path) -> list[Path | None]:
    return [beside(path, path.stem + ending) for ending in _ENDINGS]


def _open(request: Request) -> Any:
    path = request.path
    files = zip((".cnt", *_ENDINGS), (path, *_sidecars(path)), strict=True)
    return open_raw("ant", {path.stem + ending: file for ending, file in files}, check=_refuse_damaged)


def _refuse_damaged(path: Path) -> None:
    """On a damaged file the maker's C library may crash, or print a remark and give noise. So it is tried apart."""
    trial = subprocess.run([sys.executable, "-P", "-c", _TRIAL, path], capture_output=True, stdin=subprocess.DEVNULL)
    if trial.returncode or re.search(rb"checksum error|unknown compression", trial.stderr):
        raise Unreadable("it is an ANT Neuro file that is damaged or cut short, or its .evt or .seg is. Copy it again.")


def _mend(contents: Contents, raw: Any, path: Path) -> Contents:
    """mne drops the reference and the segments, and calls volts whatever is not in microvolts."""
    from antio import parser, read_cnt

    _, units, references, *_ = parser.read_info(read_cnt(raw.filenames[0]))
    given = [1e6 if channel.unit else 1.0 for channel in contents.declared]
    gains = np.array([1e6 if unit in ("uv", "µv") else 1.0 for unit in units]) / given
    eeg = [reference for reference, channel in zip(references, contents.declared, strict=True) if channel.kind == "eeg"]
    common = Counter(eeg).most_common(1)[0][0] if eeg else ""
    declared = [
        Declared(channel.label if reference in ("", common) else f"{channel.label}-{reference}", channel.kind, unit)
        for channel, unit, reference in zip(contents.declared, units, references, strict=True)
    ]
    contents = replace(rescaled(contents, gains), declared=declared, reference=common)
    return _with_segments(contents, path)


def _with_segments(contents: Contents, path: Path) -> Contents:
    assert contents.rate
    if segments := _sidecars(path)[-1]:  # a line for each but the first: its date, a fraction of a second, its samples
        rows = [line.split() for line in header_text(segments).split("\n")]
        lengths = [int(row[2]) for row in rows if len(row) == 3 and row[2].isdecimal()]
        return with_splices(contents, (contents.count - tail for tail in accumulate(reversed(lengths))))
    # The amplifier notes its impedances whenever it stops.
    checks = [round(mark.t * contents.rate) for mark in contents.marks if mark.text == "impedance"]
    if stops := [sample for sample in checks if contents.rate < sample < contents.count - contents.rate]:
        fault = f"it seems to have been paused, but {path.stem}.seg is missing, so later pauses and events are unsure."
        contents = replace(contents, warnings=[*contents.warnings, fault])
    return with_splices(contents, stops)


ANT = Vendor("ANT Neuro", _open, _mend, _sidecars, "antio")
