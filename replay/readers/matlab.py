"""MATLAB files: a plain matrix, with its rate and labels if they are saved beside it, or an EEGLAB dataset."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nodes.messages import Mark
from replay.readers.contents import SPLICE, Contents, Request, Unreadable, in_blocks
from replay.readers.eeglab import from_variables
from replay.readers.mat_file import load_variables
from replay.readers.matrix import oriented
from replay.tables import key

_RATES = ("fs", "srate", "sfreq", "fsample", "rate", "sr", "samplerate", "samplingrate", "samplingfrequency")
_LABELS = ("label", "labels", "channels", "chnames", "channames", "channelnames", "channellabels", "chanlabels")


def read(request: Request) -> Contents:
    variables = load_variables(request.path)
    if isinstance(variables.get("EEG"), dict) and "nbchan" in variables["EEG"]:
        return from_variables(request.path, variables)
    found = dict(_flattened(variables))
    joins = _join_trials(found)
    name = _matrix(found, request)
    # What lies in the matrix's own struct counts before what lies elsewhere.
    near = sorted(found, key=lambda other: other.rpartition(".")[0] != name.rpartition(".")[0])

    def named(*names: str) -> list[Any]:
        return [found[other] for other in near if key(other.rpartition(".")[2]) in names]

    rate = next(
        (float(np.ravel(value)[0]) for value in named(*_RATES) if _is_numeric(value) and np.size(value) == 1), None
    )
    labels = next(filter(None, map(_texts, named(*_LABELS))), [])
    units = next(filter(None, map(_texts, named("unit", "units"))), [""])
    data = np.atleast_2d(found[name])
    sideways, declared, note = oriented(data.shape, request.hints, labels, units[0] if len(set(units)) == 1 else "")
    data = data.T if sideways else data
    known_rate = rate or request.rate
    marks = [Mark(first / known_rate, SPLICE) for first in joins.get(name, ())] if known_rate else []
    notes = [f"The signal is '{name}'. {note}"]
    return Contents("MATLAB", declared, rate, len(data), in_blocks(data), marks, notes=notes)


def _join_trials(found: dict[str, Any]) -> dict[str, list[int]]:
    """Turns FieldTrip's cell array of trials into one matrix, and gives the samples at which they meet."""
    joins = {}
    for name, value in found.items():
        is_cells = isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object)
        if name.rpartition(".")[2] == "trial" and is_cells and {np.ndim(trial) for trial in value} == {2}:
            found[name] = np.hstack(list(value))
            joins[name] = np.cumsum([trial.shape[1] for trial in value])[:-1].tolist()
    return joins


def _flattened(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield prefix + name, value


def _matrix(found: dict[str, Any], request: Request) -> str:
    sizes = {
        name: value.size for name, value in found.items() if _is_numeric(value) and np.ndim(value) and value.size > 1
    }
    if request.choice is None:
        # Beside a signal there may be a time axis, events or positions, all far smaller or one-dimensional.
        matrices = {
            name: size for name, size in sizes.items() if found[name].ndim > 1 and 20 * size > max(sizes.values())
        }
        likely = list(matrices or (name for name, size in sizes.items() if 20 * size > max(sizes.values())))
    else:
        likely = [name for name in sizes if name == request.choice]
    if not sizes:
        raise Unreadable("it holds no matrix of numbers. Save the signal as one matrix, channels by samples.")
    if len(likely) != 1:
        listed = ", ".join(f"{name} {found[name].shape}" for name in list(sizes)[:20])
        raise Unreadable(f"it is not plain which matrix is the signal: {listed}. Name it: {request.path.name}#NAME")
    return likely[0]


def _is_numeric(value: Any) -> bool:
    return isinstance(value, int | float | np.ndarray | np.number) and np.asarray(value).dtype.kind in "iuf"


def _texts(value: Any) -> list[str]:
    items = list(np.ravel(value)) if isinstance(value, np.ndarray) else value if isinstance(value, list) else [value]
    return [str(item).strip() for item in items] if all(isinstance(item, str) for item in items) else []
