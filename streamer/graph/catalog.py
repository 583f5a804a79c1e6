"""Finds the class behind a node's `type`."""

import hashlib
import importlib
import importlib.util
import pkgutil
import sys
from functools import cache
from pathlib import Path
from types import ModuleType

import nodes
from nodes.errors import BadInput, suggest
from nodes.node import Node


@cache
def shipped_types() -> dict[str, str]:
    types = {"publisher": "nodes.publisher:Publisher"}
    for folder in pkgutil.iter_modules(nodes.__path__, "nodes."):
        if folder.ispkg:
            types |= getattr(importlib.import_module(folder.name), "NODES", {})
    return types


def anchor(type_name: str, folder: Path) -> str:
    """`type_name`, with a node file's path made absolute so that any process finds it."""
    place, _, name = type_name.rpartition(":")
    return f"{(folder / place).resolve()}:{name}" if place.endswith(".py") else type_name


@cache
def node_class(type_name: str) -> type[Node]:
    """`type_name` is a shipped name, `package.module:Class` or `file.py:Class`."""
    place, _, name = shipped_types().get(type_name, type_name).rpartition(":")
    if not place:
        raise BadInput(
            f"there is no node type '{type_name}'. {suggest(type_name, shipped_types())} "
            "A node of your own is written 'file.py:Class' or 'package.module:Class'."
        )
    try:
        module = _load_file(Path(place)) if place.endswith(".py") else importlib.import_module(place)
    except Exception as error:
        raise BadInput(
            f"cannot load '{place}': {type(error).__name__}: {error}. Mend it, or correct 'type'."
        ) from error
    found = {key: value for key, value in vars(module).items() if isinstance(value, type) and issubclass(value, Node)}
    if name not in found:
        raise BadInput(f"'{place}' has no subclass of streamer.Node named '{name}'. {suggest(name, found)}")
    return found[name]


@cache
def _load_file(path: Path) -> ModuleType:
    # The name is the same in every process, since message types travel under their module's name.
    name = f"{path.stem}_{hashlib.sha256(str(path).encode()).hexdigest()[:8]}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
