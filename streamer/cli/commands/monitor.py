import sys
from contextlib import suppress
from typing import Annotated

from typer import Argument, Option

from streamer.cli import options
from streamer.engine import DEFAULT_ENDPOINT
from streamer.monitor import HOST, PORT


def monitor(
    endpoint: Annotated[str, Argument(help="Where the engine publishes.")] = DEFAULT_ENDPOINT,
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="The page's port. 0 takes a free one.")] = PORT,
    host: Annotated[
        str, Option(metavar="ADDRESS", help="Serve beyond this machine, to those who have the printed token.")
    ] = HOST,
    keys: options.Keys = None,
) -> None:
    """Serve the live page of a running engine until Ctrl-C."""
    from streamer.monitor.server import attach

    def announce(address: str) -> None:
        print(f"The monitor is at {address}", file=sys.stderr, flush=True)
        if "token=" in address:
            print("Whoever has this address can see and stop sessions. It is not encrypted.", file=sys.stderr)

    with suppress(KeyboardInterrupt):
        attach(endpoint, str(keys) if keys else None, host, port, announce)
