import signal
from contextlib import suppress
from typing import Annotated

from typer import Argument

from nodes import system
from streamer.cli import options


def worker(
    endpoint: Annotated[str, Argument(help="Where to listen. The next port is used too.")] = "tcp://127.0.0.1:5570",
    keys: options.Keys = None,
) -> None:
    """Score on this host for an engine started with --worker."""
    from streamer.cli.terminal import unblocked
    from streamer.engine.scoring.serving import serve

    for number in system.STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)
    with unblocked(), suppress(KeyboardInterrupt):
        serve(endpoint, str(keys.resolve()) if keys else None)
