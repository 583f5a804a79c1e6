from pathlib import Path
from typing import Annotated

from typer import Option

from streamer.cli import options, running
from streamer.cli.output import print_json, progress_bars
from streamer.engine.interrupts import Interrupts


def demo(
    speed: Annotated[float, Option(metavar="X", help="How many times real time the subject plays.")] = 4.0,
    save: Annotated[Path | None, Option(metavar="DIR", help="Only write the simulated files, to practise on.")] = None,
    monitor: running.Monitor = False,
    as_json: options.Json = False,
) -> None:
    """Train on a simulated cohort, and score a new simulated subject over LSL on this machine."""
    from nodes.lsl.confine import confine

    options.positive("--speed", speed)
    confine()
    from streamer.demo import Demo, write_files
    from streamer.engine.launch import make_plan
    from streamer.engine.supervisor.loop import Network

    if save:
        table, subject = write_files(save)
        if as_json:
            print_json({"cohort": str(table), "subject": str(subject)})
        else:
            print(f"Wrote a simulated cohort, {table}, and one more simulated subject, {subject}.")
        return
    with Demo(speed) as show:
        with progress_bars() as progress:
            model = show.train(progress)
        with Interrupts().caught() as interrupts:
            planned = make_plan([model], None, {}, "grouped")
            running.operate(
                planned, Network(running.ANY_PORT), interrupts, show.begin, live=True, as_json=as_json, monitor=monitor
            )
