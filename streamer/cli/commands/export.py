from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from streamer.cli import options
from streamer.cli.output import print_json


def export(
    record: Annotated[Path, Argument(help="A session record, or any recording.", show_default=False)],
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="Ends in .fif, .edf or .csv.")],
    device: options.Device = None,
    rate: options.Rate = None,
    channels: options.Channels = None,
    unit: options.Unit = None,
    reference: options.Reference = None,
    start: options.Start = None,
    stop: options.Stop = None,
    annotation: options.Annotation = None,
    as_json: options.Json = False,
) -> None:
    """Write a session record as FIF, EDF+ or CSV, with markers, gaps and change points as annotations."""
    from replay.export import export as write
    from replay.selection import Selection

    hints = options.hints(device, rate, channels, unit, reference)
    timeline = write(record, output, hints, Selection(start, stop, annotation)).timeline
    gaps, marks = len(timeline.stretches) - 1, len(timeline.marks)
    if as_json:
        print_json({"file": str(output), "seconds": timeline.seconds, "gaps": gaps, "annotations": marks})
    else:
        print(f"Wrote {output}: {timeline.seconds:g} s of signal; gaps: {gaps}; other annotations: {marks}.")
