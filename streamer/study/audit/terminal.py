"""An audit as `streamer audit` prints it."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from nodes.text import printable
from streamer.study.audit.findings import Audit


def describe(found: Audit) -> Iterator[RenderableType]:
    counts = ", ".join(f"{count} {label}" for label, count in found.classes.items())
    yield _text(f"{sum(found.classes.values())} distinct subjects: {counts}")
    yield _text("Duplicates: " + ("; ".join(" = ".join(names) for names in found.duplicates) or "none"))
    yield _text(f"Subjects with a bad channel: {len({one.subject for one in found.bad_channels}) or 'none'}")
    if found.confounds:
        several = len(found.classes) > 2
        table = Table("Predicts the label alone", "AUC", "p", *["Class"] * several, "", box=None, pad_edge=False)
        for one in found.confounds:
            p = "<0.001" if one.p < 0.001 else f"{one.p:.3f}"
            label = [_text(one.label if one.auc > 0.5 else "")] * several
            table.add_row(one.feature, f"{one.auc:.2f}", p, *label, "possible confound" * one.warning)
        yield from ("", table)
    elif len(found.classes) < 2:
        yield "With one class, there are no confounds to look for."
    yield ""
    yield from map(_text, [f"Warning: {warning}" for warning in found.warnings] or ["No warnings."])


def _text(line: str) -> Text:
    return Text(printable(line))
