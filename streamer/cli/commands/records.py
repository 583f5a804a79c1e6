import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from nodes.text import printable
from streamer.cli import options
from streamer.cli.output import print_json

if TYPE_CHECKING:
    from replay.records.listing import LastWord, Listed

_CHECKED_BYTES = 128 << 20  # about half a second's worth
_RESULT = ("model", "status", "label", "final", "without", "caution")


def records(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where the records are.")] = Path("records"),
    csv: Annotated[
        Path | None, Option("--csv", metavar="FILE", help="Write a table to type labels into, or add new rows to it.")
    ] = None,
    check: Annotated[bool, Option("--check", help="Read every record whole, to find damage within it.")] = False,
    as_json: options.Json = False,
) -> None:
    """List the recorded sessions."""
    from replay.records.listing import check_whole, list_records

    listed = list_records(folder)
    unchecked = check_whole(listed, None if check else _CHECKED_BYTES)
    if as_json:
        print_json([_entry(record) for record in listed])
    elif listed:
        _print_table(listed)
    else:
        print(f"There are no records in {folder}.")
    if unchecked:
        print(f"{unchecked} older or larger records were read at their ends alone. --check reads all.", file=sys.stderr)
    if csv:
        from replay.cohorts.labelling import write_table

        added = write_table(csv, listed)
        news = f"Added {added} row{'s' * (added > 1)} to {csv}. Fill in its 'label' column."
        print(news if added else f"There is no new record to add to {csv}.", file=sys.stderr)


def _entry(record: "Listed") -> dict[str, Any]:
    header = record.header
    return {
        "path": str(record.path),
        "subject": header.subject if header else None,
        "recording": header.session if header else None,
        "started": header.started if header else None,
        "seconds": record.seconds,
        "clean_seconds": record.clean_seconds,
        "results": [{key: getattr(result, key) for key in _RESULT} for result in record.predictions],
        "ending": record.ending,
        "note": record.note,
    }


def _result(word: "LastWord") -> str:
    from streamer.cli.lines import outcome

    text = outcome({key: getattr(word, key) for key in _RESULT}) + ("" if word.final else " so far")
    return f"{text} (with a caution)" if word.label and word.caution else text


def _print_table(listed: "list[Listed]") -> None:
    """By hand, since rich takes seconds over a thousand rows."""
    from rich.cells import cell_len

    rows = [["Subject", "Start", "Length", "Clean", "Result", "Ending", "File"]]
    for record in listed:
        header, clean = record.header, record.clean_seconds
        cells = (
            *((header.subject, header.started[:16].replace("T", " "), f"{record.seconds:.0f} s") if header else "???"),
            "-" if clean is None else f"{clean:.0f} s",
            "; ".join(map(_result, record.predictions)) or "-",
            record.ending,
            record.path.name + (f"  {record.note}" if record.note else ""),
        )
        rows.append([printable(cell).replace("\n", " ") for cell in cells])
    widths = [min(40, max(map(cell_len, column))) for column in zip(*rows, strict=True)]
    for row in rows:
        print(
            "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)).rstrip()
        )
