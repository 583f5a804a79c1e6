"""EEGLAB datasets: a MATLAB file (.set) with the samples inside it or in an .fdt file beside it.

mne is not used here: it refuses epoched sets and odd electrode positions, and invents labels where there are none.
"""

import math
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from nodes.channels.labels import kind_in
from nodes.channels.resolve import Declared
from nodes.messages import Mark
from replay.paths import beside
from replay.readers.binary import by_sample, count_samples
from replay.readers.contents import SPLICE, Contents, Request, Unreadable, check_size, in_blocks
from replay.readers.mat_file import load_variables


def sidecars(path: Path) -> tuple[Path | None]:
    return (beside(path, path.stem + ".fdt") or _data_file(path, _dataset(load_variables(path))),)


def read(request: Request) -> Contents:
    return from_variables(request.path, load_variables(request.path))


def from_variables(path: Path, variables: dict[str, Any]) -> Contents:
    eeg = _dataset(variables)
    if missing := [field for field in ("nbchan", "pnts", "srate", "data") if field not in eeg]:
        raise Unreadable(f"it is not one EEGLAB dataset: it lacks '{missing[0]}'. Save it with pop_saveset.")
    channels, length, trials = (int(eeg.get(field, 1)) for field in ("nbchan", "pnts", "trials"))
    rate, warnings = float(eeg["srate"]), list[str]()
    check_size(channels, rate, length * trials)
    if isinstance(eeg["data"], str):
        if (data_file := _data_file(path, eeg)) is None:
            raise Unreadable(f"its samples, {eeg['data']!r}, are not beside it as an .fdt file. Copy that too.")
        count, warnings = count_samples(data_file.stat().st_size, 4 * channels, length * trials, rate)
        if count > length * trials:
            raise Unreadable(f"{data_file.name} is larger than it says, so may be another dataset's. Save it again.")
        blocks: Any = partial(by_sample, data_file, "<f4", channels, count)
    else:
        count = length * trials
        blocks = in_blocks(np.reshape(eeg["data"], (channels, count), order="F").T)

    places = _structs(eeg.get("chanlocs")) or [{}] * channels
    if len(places) != channels:
        raise Unreadable(f"it has {len(places)} labels for {channels} channels. Mend chanlocs in EEGLAB.")
    declared = [Declared(_text(place.get("labels")), _kind(_text(place.get("type"))), "uV") for place in places]
    marks = [Mark(first / rate, SPLICE) for first in range(length, count, max(1, length))]
    for event in _structs(eeg.get("event")):
        text, latency = _text(event.get("type")), _number(event.get("latency"))
        if text in ("boundary", "-99") and latency:  # its duration is of what was cut out
            marks.append(Mark(math.floor(latency - 0.5) / rate, SPLICE))
        elif text and latency:
            marks.append(Mark((latency - 1) / rate, text, _number(event.get("duration")) / rate))
    notes = [f"It holds {trials} epochs, which are kept apart by gaps."] if trials > 1 else []
    reference = _reference(eeg, places)
    return Contents("EEGLAB", declared, rate, count, blocks, marks, notes=notes, warnings=warnings, reference=reference)


def _reference(eeg: dict[str, Any], places: list[dict[str, Any]]) -> str:
    """The dataset's own field says "common" unless it is the average; the electrode is then named with each channel."""
    if (whole := _text(eeg.get("ref"))).casefold() not in ("", "common"):
        return whole
    named = {_text(place.get("ref")) for place in places} - {""}
    return named.pop() if len(named) == 1 else ""


def _dataset(variables: dict[str, Any]) -> dict[str, Any]:
    while isinstance(variables.get("EEG"), dict):
        variables = variables["EEG"]
    return variables


def _data_file(path: Path, eeg: dict[str, Any]) -> Path | None:
    """EEGLAB itself prefers the .fdt of the dataset's own name, since people rename the pair."""
    named = PureWindowsPath(eeg["data"]).name if isinstance(eeg.get("data"), str) else ""
    return beside(path, path.stem + ".fdt", named if named.lower().endswith(".fdt") else "")


def _structs(value: Any) -> list[dict[str, Any]]:
    """scipy gives a struct array as a list of dicts, pymatreader as a dict of lists, and both give one as a dict."""
    if not isinstance(value, dict):
        return [item for item in value if isinstance(item, dict)] if isinstance(value, list | np.ndarray) else []
    first = value.get("labels", value.get("latency"))
    if not isinstance(first, list | np.ndarray) or not len(first):
        return [value]
    columns = {name: items for name, items in value.items() if isinstance(items, list | np.ndarray)}
    return [{name: items[k] for name, items in columns.items() if k < len(items)} for k in range(len(first))]


def _kind(written: str) -> str:
    """The field is free text, and often holds a number or a cap's name."""
    return written if kind_in(written.casefold()) or written.casefold() in ("misc", "meg") else ""


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    return f"{value:.15g}" if isinstance(value, int | float | np.number) else ""


def _number(value: Any) -> float:
    return float(value) if isinstance(value, int | float | np.number) and math.isfinite(value) else 0.0
