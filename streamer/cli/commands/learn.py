from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from streamer.cli import options
from streamer.cli.output import console, print_json


def learn(
    model: Annotated[Path, Argument(help="The model to add to.", show_default=False)],
    file: Annotated[Path, Argument(help="The subject's recording or session record.", show_default=False)],
    label: Annotated[str, Option("--as", metavar="LABEL", help="The subject's diagnosis.")],
    output: Annotated[Path, Option("--output", "-o", metavar="MODEL", help="The file to write; it may be the same.")],
    subject: Annotated[
        str | None, Option("--subject", metavar="ID", help="By default the record's subject, or the file name.")
    ] = None,
    start: options.Start = None,
    stop: options.Stop = None,
    annotation: options.Annotation = None,
    device: options.Device = None,
    rate: options.Rate = None,
    channels: options.Channels = None,
    unit: options.Unit = None,
    reference: options.Reference = None,
    as_json: options.Json = False,
) -> None:
    """Add a diagnosed subject to a model."""
    from nodes.text import printable
    from replay.selection import Selection
    from streamer.study.learning import learn as learn_one
    from streamer.study.outputs import revise_model
    from streamer.study.training import describe

    hints = options.hints(device, rate, channels, unit, reference)
    selection = Selection(start, stop, annotation)
    learned = revise_model(model, output, [file], lambda old: learn_one(old, file, label, subject, hints, selection))
    facts = describe(learned) | {"path": str(output)}
    facts |= {"before": learned.history["tests"][-1], "track_record": learned.history["track_record"]}
    if as_json:
        print_json(facts)
    else:
        console().print(printable(_text(facts)), soft_wrap=True)


def _text(facts: dict[str, Any]) -> str:
    before, record = facts["before"], facts["track_record"]
    auc = "" if record["auc"] is None else f", AUC {record['auc']:.2f}"
    return (
        f"Wrote {facts['path']}: model {facts['model']}, now of {facts['subjects']} subjects.\n"
        f"Before learning {before['subject']} as {before['label']}, it chose {before['choice'] or 'nothing'} "
        f"(status {before['status']}).\n"
        f"Tested first on each of the {record['subjects']} learned so far: "
        f"accuracy {record['accuracy']:.0%}{auc}, {record['labelled']:.0%} given a label."
    )
