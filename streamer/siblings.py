"""Finds our other packages, whose plain names a user's `replay.py` or `nodes.py` would otherwise hide."""

import importlib.util
import os
import sys

_NAMES = ("configs", "nodes", "replay")


def import_siblings() -> None:
    root = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    for name in _NAMES:
        path = os.path.join(root, name, "__init__.py")
        if name not in sys.modules:
            spec = importlib.util.spec_from_file_location(name, path)
            assert spec and spec.loader
            sys.modules[name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])
        elif os.path.realpath(found := getattr(sys.modules[name], "__file__", None) or name) != os.path.realpath(path):
            raise ImportError(
                f"eeg-streamer has a package named '{name}', but {found} was imported as that. Rename it."
            )
