"""Finds out before the long work whether its result can be written, and that no recording would be lost to it."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from nodes import system
from nodes.errors import BadInput
from replay.cohorts.folders import table_in
from replay.readers import files_of
from replay.records.reading import is_record
from streamer.model import Model, load


def check_output(path: Path, inputs: Iterable[Any] = ()) -> None:
    """Refuses a path that cannot be written, one of `inputs`, or a session record. Creates nothing."""
    try:
        if path.is_dir():
            raise BadInput(f"{path} is a folder. Give the name of a file to write.")
        if path.exists():
            if not path.is_file():
                raise BadInput(f"{path} is not an ordinary file. Choose another path.")
            if any(file.is_file() and path.samefile(file) for file in _files(inputs)):
                raise BadInput(f"{path} is one of the inputs, and would be overwritten. Choose another path.")
            if is_record(path):
                raise BadInput(f"{path} is a session record, and would be overwritten. Choose another path.")
        folder = next((parent for parent in path.absolute().parents if parent.exists()), path.parent)
        system.try_writing(folder)
    except OSError as error:
        raise BadInput(f"Cannot write {path}: {error.strerror}. Choose another path.") from error


def revise_model(path: Path, output: Path, inputs: Iterable[Any], revise: Callable[[Model], Model]) -> Model:
    """From one model file to another, or to the same. `output` is replaced whole, and only once all has gone well."""
    check_output(output, inputs)
    model = load(path)
    revised = revise(model)
    if output.exists() and output.samefile(path) and load(path).id != model.id:
        raise BadInput(f"{path} was changed meanwhile, perhaps by another 'streamer learn'. Run this again.")
    revised.save(output)
    return revised


def short_name(path: Path) -> str:
    """Reports and models are passed around, so they do not hold the whole path."""
    path = path.resolve()
    return f"{path.parent.name}/{path.name}" if path.is_file() else path.name


def _files(inputs: Iterable[Any]) -> Iterator[Path]:
    for path in (Path(source) for source in inputs if isinstance(source, str | os.PathLike)):
        yield path
        with suppress(BadInput):  # a table or a config has no sidecars
            yield from filter(None, (path / "participants.tsv", table_in(path))) if path.is_dir() else files_of(path)
