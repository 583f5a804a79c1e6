import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from nodes.errors import BadInput
from streamer.cli import options
from streamer.cli.output import console, print_json, progress_bars

_MAX_REPEATS, _MAX_PERMUTATIONS = 1000, 100_000


def evaluate(
    cohort: options.Cohort,
    configs: Annotated[
        list[str] | None, Option("--config", metavar="C...", help="Shipped names or paths.  [default: mi-kernel]")
    ] = None,
    settings: options.Set = None,
    label: options.Label = None,
    classes: options.Classes = None,
    folds: Annotated[
        str | None,
        Option(
            "--folds", metavar="N|loo|site", help="Folds by subject; or leave out one subject or site.  [default: 10]"
        ),
    ] = None,
    repeats: Annotated[int | None, Option("--repeats", metavar="N", help="Repeats of the folds.  [default: 3]")] = None,
    test: Annotated[
        Path | None, Option("--test", metavar="COHORT", help="Train on all of the cohort, and test on this one.")
    ] = None,
    seed: Annotated[int, Option("--seed", metavar="N", help="Seeds the folds, the shuffles and the noise.")] = 0,
    compare: Annotated[bool, Option("--compare", help="Add ablations and baselines, on the same folds.")] = False,
    permutations: Annotated[
        int, Option("--permutations", metavar="N", help="Add a permutation test of N shuffles.", show_default=False)
    ] = 0,
    noise: Annotated[bool, Option("--noise", help="Add runs with white noise at 10, 5 and 0 dB.")] = False,
    report: Annotated[Path | None, Option("--report", metavar="FILE", help="Write an HTML report.")] = None,
    csv: Annotated[Path | None, Option("--csv", metavar="FILE", help="Write every subject's outcomes.")] = None,
    device: options.Device = None,
    rate: options.Rate = None,
    channels: options.Channels = None,
    unit: options.Unit = None,
    reference: options.Reference = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Measure methods on subjects that they never saw."""
    from replay.cohorts import read_cohort
    from streamer.graph.config import load_graph, parse_changes
    from streamer.study.outputs import check_output
    from streamer.study.report.page import write_report
    from streamer.study.report.sheet import write_csv
    from streamer.study.report.terminal import tables
    from streamer.study.validation import evaluation
    from streamer.study.validation.external import read_test
    from streamer.study.validation.folds import Design
    from streamer.study.validation.summary import summary

    _within("--seed", seed, 0, 2**31 - 1)
    _within("--permutations", permutations, 0, _MAX_PERMUTATIONS)
    design = Design(*_folds(folds, repeats, test), seed, by_site=(folds or "").casefold() == "site")
    hints = options.hints(device, rate, channels, unit, reference)
    configs = list(dict.fromkeys(configs or ["mi-kernel"]))
    graphs = [load_graph(config, parse_changes(settings or ())) for config in configs]
    entries = read_cohort(cohort, label, options.split(classes))
    tested = None if test is None else read_test(test, label, {entry.label for entry in entries}, bool(classes))
    if report and csv and report.resolve() == csv.resolve():
        raise BadInput(f"--report and --csv both name {csv}. Give each a file of its own.")
    for path in filter(None, (report, csv)):
        check_output(path, [cohort, test, *configs, *(entry.source for entry in (*entries, *(tested or ())))])

    extras = evaluation.Extras(compare, permutations, noise)
    with progress_bars() as progress:
        done = evaluation.evaluate(entries, graphs, hints, design, extras, tested, scheduler, progress)
    if as_json:
        print_json(summary(done))
    else:
        for part in tables(done):
            console().print(part)
    if csv:
        write_csv(done, csv)
    if report:
        write_report(done, cohort, test, report)
    for path in filter(None, (csv, report)):
        print(f"Wrote {path}", file=sys.stderr)


def _folds(folds: str | None, repeats: int | None, test: Path | None) -> tuple[int | None, int]:
    if test is not None and (folds is not None or repeats is not None):
        raise BadInput("With --test there are no folds. Leave out --folds and --repeats.")
    if folds is not None and folds.casefold() in ("loo", "site"):
        if repeats not in (None, 1):
            raise BadInput("Leaving one out gives the same folds every time. Leave out --repeats.")
        return None, 1
    if folds is not None and not (folds.isdecimal() and len(folds) < 10 and int(folds) >= 2):
        raise BadInput(f"--folds takes a whole number of 2 or more, 'loo' to leave one out, or 'site', not {folds!r}.")
    return int(folds or 10), _within("--repeats", 3 if repeats is None else repeats, 1, _MAX_REPEATS)


def _within(flag: str, value: int, low: int, high: int) -> int:
    if not low <= value <= high:
        raise BadInput(f"{flag} takes a number from {low} to {high}, not {value}.")
    return value
