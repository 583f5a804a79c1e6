"""Finds out before the long work whether its result can be written."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nodes.errors import BadInput


def check_output(path: Path, inputs: Iterable[Any] = ()) -> None:
    """Refuses a path that cannot be written, or that is one of `inputs`. Creates nothing."""
    try:
        if path.is_dir():
            raise BadInput(f"{path} is a folder. Give the name of a file to write.")
        if path.exists():
            for source in inputs:
                if isinstance(source, str | os.PathLike) and Path(source).exists() and path.samefile(source):
                    raise BadInput(f"{path} is one of the inputs, and would be overwritten. Choose another path.")
        folder = next((parent for parent in path.absolute().parents if parent.exists()), path.parent)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise BadInput(f"Cannot write {path}: {error.strerror}. Choose another path.") from error
