"""An evaluation as a CSV: one row for each config, repeat and tested subject."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from replay.atomic import replacing
from replay.spreadsheet import as_text
from streamer.study.validation.evaluation import Evaluation
from streamer.study.validation.trial import decided_at

_COLUMNS = ("config", "repeat", "fold", "subject", "label", "choice", "status", "clean_seconds", "decision_seconds")


def write_csv(evaluation: Evaluation, path: Path) -> None:
    # The byte-order mark makes Excel read names in any script.
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8-sig", errors="replace") as file:
        writer = csv.writer(file)
        for row in _rows(evaluation):
            writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in row)


def _rows(evaluation: Evaluation) -> Iterator[list[Any]]:
    classes = evaluation.classes
    yield [*_COLUMNS, *(f"{kind}_{name}" for kind in ("score", "probability") for name in classes), "reason"]
    for result in evaluation.results:
        for outcome in result.trial.outcomes if result.trial else ():
            subject, final = evaluation.subjects[outcome.subject], outcome.final
            numbers = (final.scores, final.probabilities) if final else (None, None)
            yield [
                result.config,
                outcome.repeat + 1,
                outcome.fold + 1,
                subject.name,
                subject.label,
                classes[outcome.choice],
                outcome.status,
                final.clean_seconds if final else 0,
                decided_at(outcome),
                *(by_class and by_class[name] for by_class in numbers for name in classes),
                outcome.reason,
            ]
