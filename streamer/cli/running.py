"""What `run`, `replay` and `demo` share: their flags, and running an engine in front of a person."""

import logging
import sys
from collections.abc import Callable
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from nodes.errors import BadInput

if TYPE_CHECKING:
    from nodes.node import Fitted
    from streamer.engine.interrupts import Interrupts
    from streamer.engine.plan import Plan
    from streamer.engine.supervisor import Network, Supervisor

log = logging.getLogger(__name__)


class Layout(StrEnum):
    single = "single"
    grouped = "grouped"
    isolated = "isolated"


Models = Annotated[
    list[Path] | None, Option("--model", metavar="MODEL", help="A trained model. Repeat it for several.")
]
Config = Annotated[str | None, Option("--config", metavar="C", help="A shipped graph's name, or the path of one.")]
Processes = Annotated[Layout, Option("--processes", help="One process, the config's placing, or one a node.")]
Publish = Annotated[str | None, Option("--publish", metavar="ENDPOINT", help="Where subscribers connect.")]
PublishOpen = Annotated[bool, Option("--publish-open", help="Let anyone on the network subscribe, without keys.")]
Topics = Annotated[str | None, Option("--topics", metavar="A,B", help="What to print. The default is prediction.")]
Monitor = Annotated[bool, Option("--monitor", help="Serve the live page at http://127.0.0.1:5561.")]
ANY_PORT = "tcp://127.0.0.1:*"


def operate(
    planned: "tuple[Plan, dict[str, Fitted]]",
    network: "Network",
    interrupts: "Interrupts",
    begin: "Callable[[Supervisor], None]",
    *,
    live: bool,
    topics: str | None = None,
    as_json: bool = False,
    monitor: bool = False,
    listener: Callable[[str, dict[str, Any]], None] = lambda topic, message: None,
) -> None:
    """`listener` hears every message that is published, in order."""
    from streamer.cli import view
    from streamer.engine.launch import engine, published_topics, run_to_end

    shown = view.parse_topics(topics, published_topics(planned[0]))
    with ExitStack() as stack:
        supervisor = stack.enter_context(engine(*planned, network, interrupts))
        begin(supervisor)
        supervisor.sessions.always_trace = "trace" in shown
        if monitor and supervisor.broadcast:
            from streamer.monitor.launch import serving

            keys = network.keys if supervisor.broadcast.protected else None
            stack.enter_context(serving(supervisor.broadcast.endpoint, keys, wait=not live))
            if not supervisor.order_for and sys.stderr.isatty():  # a replay or the demo is soon over
                log.info("The page stays up until Ctrl-C.")
                supervisor.stay = True
        # A recording does not end because a pipe was closed.
        show = stack.enter_context(view.showing(shown, as_json, (lambda: None) if live else supervisor.stop))
        show = stack.enter_context(view.without_waiting(show, shown)) if live else show

        def hear(topic: str, message: dict[str, Any]) -> None:
            listener(topic, message)
            show(topic, message)

        outcome = run_to_end(supervisor, hear)
    for fault in outcome.faults:
        print(f"Error: {fault}", file=sys.stderr)
    if outcome.refusals:
        raise BadInput("\n".join(outcome.refusals))
    if outcome.faults:
        raise Exit(1)
