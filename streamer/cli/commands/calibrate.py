from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from streamer.cli import options
from streamer.cli.output import console, print_json, progress_bars


def calibrate(
    model: Annotated[Path, Argument(help="A model from another site.", show_default=False)],
    cohort: options.Cohort,
    output: Annotated[Path, Option("--output", "-o", metavar="MODEL", help="The file to write; it may be the same.")],
    label: options.Label = None,
    classes: options.Classes = None,
    device: options.Device = None,
    rate: options.Rate = None,
    channels: options.Channels = None,
    unit: options.Unit = None,
    reference: options.Reference = None,
    as_json: options.Json = False,
) -> None:
    """Move a model to this site, on a dozen local people."""
    from nodes.text import printable
    from replay.cohorts import read_cohort
    from streamer.study.calibrating import calibrate_model
    from streamer.study.outputs import revise_model

    hints = options.hints(device, rate, channels, unit, reference)
    entries = read_cohort(cohort, label, options.split(classes))
    with progress_bars() as progress:
        inputs = [cohort, *(entry.source for entry in entries)]
        moved = revise_model(model, output, inputs, lambda old: calibrate_model(old, entries, hints, progress))
    facts = {"model": moved.id, "path": str(output), **moved.history["calibration"]}
    if as_json:
        print_json(facts)
    else:
        console().print(printable(_text(facts)), soft_wrap=True)


def _text(facts: dict[str, Any]) -> str:
    def counted(*tables: dict[str, int]) -> str:
        return ", ".join(f"{count} {name}" for table in tables for name, count in table.items())

    lines = [
        f"Wrote {facts['path']}: model {facts['model']}, calibrated on {counted(facts['classes'])}.",
        f"The scores move by {', '.join(f'{shift:+.2f} for {name}' for name, shift in facts['shift'].items())}, and "
        "the out-of-reference test is centred on this site.",
        f"Before, these people got: {counted(*facts['before'].values())}.",
        f"After, each held out in turn: {counted(*facts['after'].values())}.",
    ]
    if facts["accuracy"] is not None:
        lines.append(f"Held-out accuracy at this site, with a forced choice: {facts['accuracy']:.0%}.")
    if facts["unconfirmed"]:
        lines.append(
            f"The model is unconfirmed at this site: nothing shows that it finds {' or '.join(facts['unconfirmed'])} "
            "here. Calibrate again once the cohort has four or more people of each class."
        )
    return "\n".join([*lines, *filter(None, [facts["no_labels"]])])
