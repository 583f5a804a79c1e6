"""An evaluation as one HTML page, which needs no other file, no script and no network."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from pathlib import Path

import numpy as np

from replay.atomic import replacing
from streamer.study.outputs import short_name
from streamer.study.report import charts, wording
from streamer.study.subjects import Subject
from streamer.study.validation.evaluation import Evaluation
from streamer.study.validation.metrics import difference
from streamer.study.validation.trial import Trial, decided_at


@dataclass(frozen=True)
class _Row:
    """One subject, over the repeats."""

    subject: Subject
    right: int
    repeats: int
    choice: str
    probability: float | None  # of the true class
    statuses: list[tuple[str, int]]
    reason: str
    clean_seconds: float
    decided: float | None


def write_report(evaluation: Evaluation, cohort: Path, test: Path | None, path: Path) -> None:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader(__package__, "templates")
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    pages.globals.update(charts=charts, wording=wording, difference=difference)
    text = pages.get_template("report.html").render(
        evaluation=evaluation,
        cohort=short_name(cohort),
        test=test and short_name(test),
        counts=Counter(subject.label for subject in evaluation.subjects[evaluation.design.training or 0 :]),
        rows=lambda trial: _rows(evaluation, trial),
        today=date.today().isoformat(),
        version=version("eeg-streamer"),
    )
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")


def _rows(evaluation: Evaluation, trial: Trial) -> list[_Row]:
    """The subjects whom the method gets most wrong come first."""
    rows, count = [], len(trial.labels)
    for position, label in enumerate(trial.labels):
        own = trial.outcomes[position::count]
        chances = trial.probabilities[:, position, label]
        times = [seconds for outcome in own if (seconds := decided_at(outcome)) is not None]
        reasons = (outcome.reason for outcome in own if outcome.status != "uncertain")
        rows.append(
            _Row(
                subject=evaluation.subjects[own[0].subject],
                right=int(trial.hits[:, position].sum()),
                repeats=len(own),
                choice=trial.classes[np.bincount(trial.choices[:, position]).argmax()],
                probability=None if np.isnan(chances).all() else float(np.nanmean(chances)),
                statuses=Counter(outcome.status for outcome in own).most_common(),
                reason=next(filter(None, reasons), ""),
                clean_seconds=own[0].final.clean_seconds if own[0].final else 0.0,
                decided=float(np.median(times)) if times else None,
            )
        )
    return sorted(rows, key=lambda row: (row.right, row.probability or 0))
