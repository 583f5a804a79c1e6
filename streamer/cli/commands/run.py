from pathlib import Path
from typing import Annotated

from typer import Option

from nodes.errors import BadInput
from streamer.cli import options, running
from streamer.engine import DEFAULT_ENDPOINT
from streamer.engine.interrupts import Interrupts


def run(
    model: running.Models = None,
    config: running.Config = None,
    stream: Annotated[list[str] | None, Option(metavar="NAME...", help="The LSL streams to take.")] = None,
    subject: Annotated[list[str] | None, Option(metavar="ID...", help="One a stream. The default is its name.")] = None,
    markers: Annotated[list[str] | None, Option(metavar="NAME...", help="LSL marker streams to record.")] = None,
    duration: Annotated[float | None, Option(metavar="S", help="End each session after this much signal.")] = None,
    record: Annotated[Path | None, Option(metavar="DIR", help="Where records go. The default is ./records.")] = None,
    no_record: Annotated[bool, Option("--no-record", help="Keep no session records.")] = False,
    resume: Annotated[bool, Option("--resume", help="Go on with the sessions that a crash cut off.")] = False,
    idle: Annotated[bool, Option("--idle", help="Start with no session, and wait for 'streamer control'.")] = False,
    monitor: running.Monitor = False,
    processes: running.Processes = running.Layout.grouped,
    scorers: Annotated[
        int | None, Option(metavar="N", min=1, max=256, help="Scoring processes. The default follows cores and load.")
    ] = None,
    publish: running.Publish = None,
    publish_open: running.PublishOpen = False,
    worker: Annotated[str | None, Option(metavar="ENDPOINT", help="Score on this 'streamer worker'.")] = None,
    keys: options.Keys = None,
    settings: options.Set = None,
    device: options.Device = None,
    rate: options.Rate = None,
    channels: options.Channels = None,
    unit: options.Unit = None,
    reference: options.Reference = None,
    topics: running.Topics = None,
    as_json: options.Json = False,
) -> None:
    """Record live LSL streams, and score them if there is a model."""
    with Interrupts().caught() as interrupts:
        from streamer.engine.launch import make_plan
        from streamer.engine.supervisor.loop import Network
        from streamer.engine.supervisor.orders import Clinic, check_hints, start_live
        from streamer.graph.config import parse_changes

        options.positive("--duration", duration)
        if record and no_record:
            raise BadInput("--record and --no-record contradict each other. Give one of them.")
        config = config or (None if model else "collect")
        plan, fitted = make_plan(model or [], config, parse_changes(settings or []), processes.value, bool(worker))
        if not (stream or resume or idle or monitor):
            raise BadInput(
                "Name a stream with --stream ('streamer streams' lists them), or pass --idle to start one later."
            )
        recording = record or (not no_record and any(graph.record for graph in plan.graphs))
        hints = check_hints(options.hints(device, rate, channels, unit, reference))
        folder = (record or Path("records")).resolve() if recording else None
        clinic = Clinic(hints, folder, duration, tuple(markers or ()), tuple(stream or ()))
        publish = publish or (DEFAULT_ENDPOINT if plan.topics or monitor or idle else None)
        running.operate(
            (plan, fitted),
            Network(publish, publish_open, worker, str(keys.resolve()) if keys else None, scorers),
            interrupts,
            lambda supervisor: start_live(supervisor, clinic, subject or [], resume, idle),
            live=True,
            topics=topics,
            as_json=as_json,
            monitor=monitor,
        )
