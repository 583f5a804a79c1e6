import sys
from enum import StrEnum
from typing import Annotated

from typer import Argument, Option

from nodes.text import printable
from streamer.cli import options
from streamer.cli.output import print_json
from streamer.engine import DEFAULT_ENDPOINT

_ACTIONS = (
    "'reset' starts the score anew. 'pause' stops scoring, not recording. 'confirm' vouches for a stream in doubt."
)


class Action(StrEnum):
    start = "start"
    stop = "stop"
    mark = "mark"
    pause = "pause"
    resume = "resume"
    reset = "reset"
    confirm = "confirm"


def control(
    action: Annotated[Action, Argument(help=_ACTIONS)],
    subject: Annotated[str, Argument(help="Whose session.")],
    stream: Annotated[str | None, Option(metavar="NAME", help="For 'start' and 'confirm': the LSL stream.")] = None,
    text: Annotated[str, Option("--text", metavar="TEXT", help="For 'mark': what happened.")] = "",
    engine: Annotated[str, Option(metavar="ENDPOINT", help="Where the engine publishes.")] = DEFAULT_ENDPOINT,
    keys: options.Keys = None,
    device: options.Device = None,
    rate: options.Rate = None,
    channels: options.Channels = None,
    unit: options.Unit = None,
    reference: options.Reference = None,
    as_json: options.Json = False,
) -> None:
    """Start, stop, mark, pause, resume, reset or confirm a session of a running engine."""
    from msgspec.structs import asdict

    from streamer import client

    hints = asdict(options.hints(device, rate, channels, unit, reference))
    reply = client.control(action.value, subject, stream=stream, text=text, endpoint=engine, keys=keys, **hints)
    if as_json:
        print_json(reply)
    else:
        print(f"{subject}: {reply.get('state', 'done')} at {reply['t']:.1f} s")
    for warning in filter(None, map(reply.get, ("question", "overload", "record_error"))):
        print(f"Warning: {printable(warning)}", file=sys.stderr)
