"""Writes a session record, or any recording that we read, as FIF, EDF+ or CSV."""

import importlib
import os
from pathlib import Path

from nodes.errors import BadInput
from nodes.hints import Hints
from replay.atomic import replacing
from replay.export.plan import Plan, make_plan
from replay.readers import files_of
from replay.selection import Selection

FORMATS = (".fif", ".edf", ".csv")


def export(source: Path, output: Path, hints: Hints = Hints(), selection: Selection = Selection()) -> Plan:  # noqa: B008
    """The output's ending picks the format. Markers, gaps and change points become annotations."""
    if (ending := output.suffix.lower()) not in FORMATS:
        raise BadInput(f"Cannot tell a format from the name {output}. End it with {', '.join(FORMATS)}.")
    if os.path.isdir(output):
        raise BadInput(f"{output} is a folder. Give the name of a file to write.")
    if os.path.exists(output) and any(output.samefile(part) for part in files_of(source)):
        raise BadInput(f"{output} is the recording itself, and would be overwritten. Choose another path.")
    plan = make_plan(source, hints, selection)
    with replacing(output) as scratch:
        if plan.subject is not None:  # a record is for its owner's eyes alone, and so is its export
            scratch.touch(0o600)
        importlib.import_module(f"replay.export.{ending[1:]}").write(plan, scratch, output)
    return plan
