"""All that a release offers is kept for good, so nothing is offered, renamed or withdrawn by accident."""

import inspect
import json
import os
from pathlib import Path

import msgspec
import typer

import streamer
from nodes.messages import Prediction, Progress, Quality, SegmentReport
from streamer.cli.app import build_app
from streamer.graph.catalog import node_class, shipped_types
from streamer.graph.config import shipped_configs
from tests import commands

LISTED = Path(__file__).with_name("interface.json")


def offered():
    functions = {name: getattr(streamer, name) for name in streamer.__all__}
    groups = {
        "configs": shipped_configs(),
        **{
            f"python {name}": list(inspect.signature(value).parameters) if inspect.isfunction(value) else []
            for name, value in functions.items()
        },
        **{
            f"command {name}": [flag for parameter in command.params for flag in parameter.opts if flag.startswith("-")]
            for name, command in typer.main.get_command(build_app()).commands.items()
        },
        **{
            f"node {name}": [f.name for f in msgspec.structs.fields(node_class(name).Settings)]
            for name in shipped_types()
        },
        **{
            f"topic {report.topic}": report.__struct_fields__
            for report in (Prediction, Progress, SegmentReport, Quality)
        },
    }
    return {group: " ".join(names) for group, names in sorted(groups.items())}


def test_the_interface_is_the_one_listed():
    assert offered() == json.loads(LISTED.read_text())


def test_help_loads_no_heavy_library():
    imported = commands.streamer("--help", env={"PYTHONPROFILEIMPORTTIME": "1", **os.environ}).stderr
    assert "typer" in imported
    assert not [name for name in ("numpy", "zmq", "rich.console", "msgspec") if f" {name}\n" in imported]
