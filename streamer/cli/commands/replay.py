from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from nodes.errors import BadInput
from streamer.cli import options as o
from streamer.cli import running as r
from streamer.engine.interrupts import Interrupts


def replay(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Recordings or session records.")],
    model: r.Models = None,
    config: r.Config = None,
    subject: Annotated[list[str] | None, Option(metavar="ID", help="Repeat for each file. Default: its name.")] = None,
    speed: Annotated[str, Option(metavar="max|X", help="A multiple of real time.")] = "max",
    chunk: Annotated[int | None, Option(metavar="SAMPLES", help="Samples a message. It changes no result.")] = None,
    start: o.Start = None,
    stop: o.Stop = None,
    annotation: o.Annotation = None,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write the results as a page to print.")] = None,
    monitor: r.Monitor = False,
    processes: r.Processes = r.Layout.grouped,
    publish: r.Publish = None,
    publish_open: r.PublishOpen = False,
    keys: o.Keys = None,
    settings: o.Set = None,
    device: o.Device = None,
    rate: o.Rate = None,
    channels: o.Channels = None,
    unit: o.Unit = None,
    reference: o.Reference = None,
    topics: r.Topics = None,
    as_json: o.Json = False,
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
        o.positive("--speed", factor)
        o.positive("--chunk", chunk)
        if not (model or config):
            raise BadInput(
                "Scoring needs a trained model. Pass --model, made by 'streamer train', "
                "or --config collect to judge the signal's quality alone."
            )
        planned = make_plan(model or [], config, parse_changes(settings or []), processes.value)
        sources = [File(str(path), start, stop, annotation, factor, chunk and min(chunk, 1 << 30)) for path in files]
        hints = check_hints(o.hints(device, rate, channels, unit, reference))
        orders = file_orders(sources, subject or [], hints)
        page = None
        if report:
            from replay.selection import Selection
            from streamer.report import Report

            flags = {"config": config, "start": start, "stop": stop, "annotation": annotation, "device": device}
            flags |= {"rate": rate, "channels": channels, "unit": unit, "reference": reference}
            typed = [*flags.items(), *(("set", setting) for setting in settings or ())]
            options = " ".join(f"--{flag} {value}" for flag, value in typed if value is not None)
            page = Report(report, files, model or [], Selection(start, stop, annotation), hints, options)
        with page.writing() if page else nullcontext():
            r.operate(
                planned,
                Network(publish or (r.ANY_PORT if monitor else None), publish_open, None, str(keys) if keys else None),
                interrupts,
                lambda supervisor: supervisor.queue.extend(orders),
                live=False,
                topics=topics,
                as_json=as_json,
                monitor=monitor,
                listener=page.hear if page else lambda topic, message: None,
            )
