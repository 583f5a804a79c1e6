from pathlib import Path
from typing import Annotated

from typer import Argument

from streamer.cli import options
from streamer.cli.output import print_json


def keys(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where the keys go.")] = Path("keys"),
    as_json: options.Json = False,
) -> None:
    """Make the CURVE keys that links between machines need."""
    from streamer.engine.wire.keys import create_keys

    paths = create_keys(folder)
    if as_json:
        print_json({"files": [str(path) for path in paths]})
    else:
        print(f"Made keys in {folder}.")
        print("The engine's and the worker's hosts need all four files.")
        print("A subscriber needs engine.public and client.secret alone.")
