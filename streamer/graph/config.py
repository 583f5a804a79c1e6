"""Graphs from TOML files."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import configs
from nodes.errors import BadInput, suggest
from nodes.text import read_toml
from streamer.graph.catalog import anchor
from streamer.graph.graph import Graph, build_graph
from streamer.graph.values import FlagValue


def shipped_configs() -> list[str]:
    return sorted(path.stem for path in configs.FOLDER.glob("*.toml"))


def load_graph(config: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Graph:
    """`config` is a shipped name or a path, and `changes` has keys such as "bands.order"."""
    path = configs.FOLDER / f"{config}.toml" if config in shipped_configs() else Path(config)
    if not path.exists():
        raise BadInput(f"'{config}' is neither a file nor a shipped config. {suggest(str(config), shipped_configs())}")
    table = read_toml(path)
    nodes = table.get("nodes")
    for keys in nodes.values() if isinstance(nodes, dict) else ():
        if isinstance(keys, dict) and isinstance(keys.get("type"), str):
            keys["type"] = anchor(keys["type"], path.parent)
    changes = dict(changes or {})
    for target, value in changes.items():
        if target.endswith(".type") and isinstance(text := value.value if isinstance(value, FlagValue) else value, str):
            changes[target] = anchor(text, Path())
    return build_graph(path.stem, table, changes)


def parse_changes(assignments: Iterable[str]) -> dict[str, Any]:
    """`--set node.key=value`: the value is TOML where it parses as TOML, and else text."""
    changes = {}
    for assignment in assignments:
        target, equals, text = assignment.partition("=")
        if not equals:
            raise BadInput(f"--set {assignment} has no value. Write --set node.key=value.")
        try:
            changes[target.strip()] = FlagValue(text, tomllib.loads(f"value = {text}")["value"])
        except tomllib.TOMLDecodeError:
            changes[target.strip()] = FlagValue(text, text)
    return changes
