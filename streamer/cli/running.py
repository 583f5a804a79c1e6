"""What `run`, `replay` and `demo` share: their flags, and running an engine in front of a person."""

import logging
import sys
from collections.abc import Callable
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from nodes.text import printable

if TYPE_CHECKING:
    from nodes.node import Fitted
    from streamer.engine.interrupts import Interrupts
    from streamer.engine.supervisor.loop import Network, Supervisor
    from streamer.engine.wire.plan import Plan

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
Topics = Annotated[
    str | None, Option("--topics", metavar="A,B", help="What to print: prediction, or with no model progress.")
]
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
    from streamer.cli import terminal, view
    from streamer.engine.launch import engine, run_to_end

    collecting = planned[0].collecting
    shown = view.parse_topics(topics or ("progress" if collecting else "prediction"), planned[0].topics)
    bedside = collecting and not (topics or as_json) and sys.stdout.isatty()
    # A file can wait for its reader, and a patient cannot.
    with terminal.unblocked(patient=lambda: not live and not interrupts.first) as out:
        with ExitStack() as stack:
            supervisor = stack.enter_context(engine(*planned, network, interrupts))
            supervisor.sessions.always_trace = bedside or "trace" in shown
            begin(supervisor)
            if monitor:
                _serve_monitor(stack, supervisor, live)
            if not live:  # a recording does not end because a pipe was closed
                out.on_closed = supervisor.stop
            show = stack.enter_context(view.showing_bedside() if bedside else view.showing(shown, as_json))

            def hear(topic: str, message: dict[str, Any]) -> None:
                listener(topic, message)
                show(topic, message)

            outcome = run_to_end(supervisor, hear)
        for error in filter(None, (*outcome.faults, "\n".join(outcome.refusals))):
            print(f"Error: {printable(error)}", file=sys.stderr)
    if outcome.refusals or outcome.faults:
        raise Exit(2 if outcome.refusals else 1)


def _serve_monitor(stack: ExitStack, supervisor: "Supervisor", live: bool) -> None:
    from streamer.monitor.launch import serving

    assert supervisor.broadcast
    keys = supervisor.network.keys if supervisor.broadcast.protected else None
    stack.enter_context(serving(supervisor.broadcast.endpoint, keys, wait=not live))
    if not supervisor.order_for and sys.stderr.isatty():  # a replay or the demo is soon over
        log.info("The page stays up until Ctrl-C.")
        supervisor.stay = True
