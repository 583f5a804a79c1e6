from collections import Counter
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from nodes.text import printable
from streamer.cli import options
from streamer.cli.output import console, print_json

_LISTED = 12  # gaps and annotations; --json has them all


def inspect(
    file: Annotated[Path, Argument(help="A recording or a session record.", show_default=False)],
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
    """Say what is in a file, how we read it, and what it leaves unknown."""
    from replay.inspection import inspect_file
    from replay.selection import Selection

    found = inspect_file(
        file, options.hints(device, rate, channels, unit, reference), Selection(start, stop, annotation)
    )
    (print_json if as_json else _show)(found)


def _show(found: dict[str, Any]) -> None:
    from rich import box
    from rich.table import Table

    length = f"{found['seconds']:g} s at {found['rate']:g} Hz" if found["rate"] else f"{found['samples']:,} samples"
    kinds = ", ".join(f"{n} {kind}" for kind, n in Counter(channel["kind"] for channel in found["channels"]).items())
    _say(f"{found['file']}: {found['format']}, {length}. Channels: {kinds}.", "bold")
    rows = [_row(number, channel) for number, channel in enumerate(found["channels"], 1)]
    titles = [title for title in rows[0] if any(row[title] for row in rows)]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for title in titles:
        numeric = title == "#" or "µV" in title
        table.add_column(title, justify="right" if numeric else "left", no_wrap=numeric, overflow="fold")
    for row in rows:
        table.add_row(*(printable(row[title]) for title in titles))
    console().print(table)
    _list("Gaps", [f"{gap['start']:g} to {gap['end']:g} s: {gap['reason']}" for gap in found["gap_times"]])
    counts = Counter(mark["text"] for mark in found["annotations"])
    first = {mark["text"]: mark["t"] for mark in reversed(found["annotations"])}
    _list("Annotations", [f"{text[:70]!r}: {n}, from {first[text]:g} s" for text, n in counts.items()])
    _list("Notes", found["notes"])
    _list("Unknown", found["unknown"], "yellow")


def _row(number: int, channel: dict[str, Any]) -> dict[str, str]:
    sd, mean = channel["sd_uv"], channel["mean_uv"]
    remarks = {
        "no unit": not channel["unit_known"],
        "flat": sd <= 1e-12 * abs(mean),
        f"{channel['missing']:,} missing": channel["missing"],
    }
    return {
        "#": str(number),
        "Label": channel["label"],
        "Read as": channel["name"] if channel["kind"] == "eeg" else "",
        "Kind": channel["kind"],
        "Against": channel["reference"] or "",
        "SD µV": f"{sd:,.1f}" if 1 <= sd < 1e9 else f"{sd:.2g}",
        "Mean µV": f"{mean:,.1f}" if 1 <= abs(mean) < 1e9 else f"{mean:.2g}",
        "": ", ".join(remark for remark, due in remarks.items() if due),
    }


def _list(title: str, lines: list[str], style: str = "") -> None:
    if lines:
        _say(title, f"bold {style}")
    for line in lines[:_LISTED] + [f"and {len(lines) - _LISTED} more"] * (len(lines) > _LISTED):
        _say(f"  {line}", style)


def _say(line: str, style: str) -> None:
    console().print(printable(line), style=style or None, soft_wrap=True)
