import signal
from contextlib import suppress
from typing import Annotated

from typer import Argument

from streamer.cli import options as o


def worker(
    endpoint: Annotated[str, Argument(help="Where to listen. The next port is used too.")] = "tcp://127.0.0.1:5570",
    keys: o.Keys = None,
) -> None:
    """Score on this host for an engine started with --worker."""
    from streamer.engine.remote import serve

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        serve(endpoint, str(keys.resolve()) if keys else None)
