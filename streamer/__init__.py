"""A real-time engine for EEG-based diagnosis research. `__all__` is the public interface; the rest may change."""

from importlib import import_module
from typing import Any

from streamer.siblings import import_siblings

import_siblings()

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "subscribe": "streamer.client",
    "control": "streamer.client",
    "train": "streamer.study.training",
    "calibrate": "streamer.study.calibrating",
    "load": "streamer.model",
    "replay": "streamer.offline",
    "squared_distances": "nodes.spd.distances",
    "BadInput": "nodes.errors",
    "Node": "nodes.node",
    "NodeSettings": "nodes.node",
    "Samples": "nodes.messages",
    "Window": "nodes.messages",
    "Report": "nodes.messages",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'streamer' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
