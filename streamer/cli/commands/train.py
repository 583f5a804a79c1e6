from pathlib import Path
from typing import Annotated, Any

from typer import Option

from streamer.cli import options
from streamer.cli.output import console, print_json, progress_bars


def train(
    cohort: options.Cohort,
    output: Annotated[Path, Option("--output", "-o", metavar="MODEL", help="The model file to write.")],
    config: Annotated[str, Option("--config", metavar="C", help="A shipped config's name, or a path.")] = "mi-kernel",
    settings: options.Set = None,
    label: options.Label = None,
    classes: options.Classes = None,
    device: options.Device = None,
    rate: options.Rate = None,
    channels: options.Channels = None,
    unit: options.Unit = None,
    reference: options.Reference = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Fit a model to a cohort."""
    from nodes.text import printable
    from replay.cohorts import read_cohort
    from streamer.graph.config import load_graph, parse_changes
    from streamer.study.outputs import check_output, short_name
    from streamer.study.training import describe, train_model

    hints = options.hints(device, rate, channels, unit, reference)
    graph = load_graph(config, parse_changes(settings or ()))
    entries = read_cohort(cohort, label, options.split(classes))
    check_output(output, [cohort, config, *(entry.source for entry in entries)])
    with progress_bars() as progress:
        model = train_model(entries, graph, hints, scheduler, progress)
    model.history["cohort"] = short_name(cohort)
    model.save(output)
    facts: dict[str, Any] = describe(model) | {"path": str(output)}
    if as_json:
        print_json(facts)
    else:
        counts = ", ".join(f"{count} {printable(name)}" for name, count in facts["classes"].items())
        console().print(
            f"Wrote {output}: model {model.id}, from {facts['subjects']} subjects ({counts}), "
            f"on {len(model.channels)} channels at {model.rate:g} Hz.\n"
            "'streamer evaluate' measures how well this method does on subjects that it never saw.",
            soft_wrap=True,
        )
