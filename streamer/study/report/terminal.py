"""An evaluation as tables in the terminal."""

from collections.abc import Iterable, Iterator

from rich import box
from rich.console import RenderableType
from rich.table import Table

from nodes.text import printable
from streamer.study.report import wording
from streamer.study.report.wording import both
from streamer.study.validation.evaluation import Evaluation, Result
from streamer.study.validation.metrics import difference
from streamer.study.validation.trial import Trial


def tables(evaluation: Evaluation) -> Iterator[RenderableType]:
    tested = evaluation.subjects[evaluation.design.training or 0 :]
    counts = ", ".join(f"{sum(s.label == name for s in tested)} {name}" for name in evaluation.classes)
    yield printable(f"{len(tested)} subjects ({counts}); {evaluation.design.describe()}. 95% intervals in brackets.")
    for result in evaluation.results:
        if result.trial:
            yield from _result(result, result.trial)
        else:
            yield printable(f"\n{result.config} was skipped. {result.skipped}")
    yield printable(f"\nAccuracy counts every subject, with a forced choice. {wording.about(evaluation.classes)}")
    yield wording.DISCLAIMER


def _table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> Iterator[RenderableType]:
    table = Table(*map(printable, headings), box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    yield ""
    yield table


def _result(result: Result, trial: Trial) -> Iterator[RenderableType]:
    rows = [(wording.NAMES[name], both(name, found)) for name, found in (trial.figures | trial.abstention()).items()]
    withheld = [f"{share:.1%} {status}" for status, share in trial.statuses().items() if status != "ok"]
    rows.append(("Given no label", ", ".join(withheld) or "none"))
    if (seconds := trial.decision_seconds()) is not None:
        rows.append(("Median time to decision", f"{seconds:.0f} s"))
    if test := result.permutations:
        rows.append(("Shuffled labels", f"{test.accuracy:.1%}; p = {test.p:.2g} from {len(test.shuffled)} shuffles"))
    rows += [
        (f"With noise at {snr} dB", both("accuracy", own.figures["accuracy"])) for snr, own in result.noise.items()
    ]
    yield from _table((result.config, ""), rows)
    if result.sites:
        figures = {site: own.figures | own.abstention() for site, own in result.sites.items()}
        yield from _table(
            ("Site left out", *(wording.NAMES[name] for name in wording.BY_SITE)),
            ((printable(site), *(both(name, own[name]) for name in wording.BY_SITE)) for site, own in figures.items()),
        )
    yield from _table(
        ("Seconds of signal", "Accuracy", "Given a label"),
        ((f"{t:.0f}", *(both(*figure) for figure in trial.at(t).items())) for t in trial.moments()),
    )
    if result.comparisons:
        yield from _table(
            ("On the same folds", "Accuracy", "AUC", "Points gained"),
            (
                (
                    name,
                    both("accuracy", own.figures["accuracy"]),
                    wording.value("auc", own.figures["auc"]),
                    "this config" if own is trial else both("gain", difference(own.hits, trial.hits)),
                )
                for name, own in result.comparisons.items()
            ),
        )
