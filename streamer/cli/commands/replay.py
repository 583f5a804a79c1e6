from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from nodes.errors import BadInput
from streamer.cli import options, running
from streamer.engine.interrupts import Interrupts


def replay(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Recordings or session records.")],
    model: running.Models = None,
    config: running.Config = None,
    subject: Annotated[list[str] | None, Option(metavar="ID", help="Repeat for each file. Default: its name.")] = None,
    speed: Annotated[str, Option(metavar="max|X", help="A multiple of real time.")] = "max",
    chunk: Annotated[int | None, Option(metavar="SAMPLES", help="Samples a message. It changes no result.")] = None,
    start: options.Start = None,
    stop: options.Stop = None,
    annotation: options.Annotation = None,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write the results as a page to print.")] = None,
    monitor: running.Monitor = False,
    processes: running.Processes = running.Layout.grouped,
    publish: running.Publish = None,
    publish_open: running.PublishOpen = False,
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
    """Send recordings through the same graph as a live stream."""
    with Interrupts().caught() as interrupts:
        from streamer.engine.launch import make_plan
        from streamer.engine.supervisor.loop import Network
        from streamer.engine.supervisor.orders import check_hints, file_orders
        from streamer.engine.wire.orders import File
        from streamer.graph.config import parse_changes

        try:
            factor = None if speed == "max" else float(speed)
        except ValueError:
            raise BadInput(f"--speed is 'max' or a number such as 1, not '{speed}'.") from None
        options.positive("--speed", factor)
        options.positive("--chunk", chunk)
        if not (model or config):
            raise BadInput(
                "Scoring needs a trained model. Pass --model, made by 'streamer train', "
                "or --config collect to judge the signal's quality alone."
            )
        planned = make_plan(model or [], config, parse_changes(settings or []), processes.value)
        sources = [File(str(path), start, stop, annotation, factor, chunk and min(chunk, 1 << 30)) for path in files]
        hints = check_hints(options.hints(device, rate, channels, unit, reference))
        orders = file_orders(sources, subject or [], hints)
        page = None
        if report:
            from replay.selection import Selection
            from streamer.report import Report

            flags = {"config": config, "start": start, "stop": stop, "annotation": annotation, "device": device}
            flags |= {"rate": rate, "channels": channels, "unit": unit, "reference": reference}
            typed = [*flags.items(), *(("set", setting) for setting in settings or ())]
            as_typed = " ".join(f"--{flag} {value}" for flag, value in typed if value is not None)
            page = Report(report, files, model or [], Selection(start, stop, annotation), hints, as_typed)
        with page.writing() if page else nullcontext():
            running.operate(
                planned,
                Network(
                    publish or (running.ANY_PORT if monitor else None), publish_open, None, str(keys) if keys else None
                ),
                interrupts,
                lambda supervisor: supervisor.queue.extend(orders),
                live=False,
                topics=topics,
                as_json=as_json,
                monitor=monitor,
                listener=page.hear if page else lambda topic, message: None,
            )
