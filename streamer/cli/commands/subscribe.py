import sys
from contextlib import suppress
from typing import Annotated

from typer import Argument, Option

from streamer.cli import options
from streamer.engine import DEFAULT_ENDPOINT


def subscribe(
    endpoint: Annotated[str, Argument(help="Where the engine publishes.")] = DEFAULT_ENDPOINT,
    subject: Annotated[str | None, Option(metavar="ID", help="Only this subject.")] = None,
    topics: Annotated[
        str, Option(metavar="A,B", help="What to print. A session with no model sends progress instead.")
    ] = "prediction",
    keys: options.Keys = None,
    as_json: options.Json = False,
) -> None:
    """Print the prediction stream until Ctrl-C."""
    from streamer import client
    from streamer.cli import view

    names = list(options.split(topics) or ["prediction"])
    if unknown := [name for name in names if name not in (*view.TOPICS, "progress")]:
        print(f"Only a node of your own publishes '{unknown[0]}'. Ours are {', '.join(view.TOPICS)}.", file=sys.stderr)
    messages = client.subscribe(endpoint, topics=names, subject=subject, keys=keys)
    print(f"Listening to {endpoint}", file=sys.stderr, flush=True)
    with suppress(KeyboardInterrupt), view.showing(names, as_json) as show:
        for message in messages:
            show(message["topic"], message)
