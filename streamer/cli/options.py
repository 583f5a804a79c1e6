"""Flags that several commands share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from nodes.errors import BadInput

if TYPE_CHECKING:
    from nodes.hints import Hints

Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Set = Annotated[list[str] | None, Option("--set", metavar="NODE.KEY=VALUE", help="Override one setting.")]

Device = Annotated[str | None, Option("--device", metavar="PROFILE", help="A device profile's name or path.")]
Rate = Annotated[float | None, Option("--rate", metavar="HZ", help="The source's sampling rate.")]
Channels = Annotated[str | None, Option("--channels", metavar="A,B,...", help="The source's channels, in order.")]
Unit = Annotated[str | None, Option("--unit", metavar="U", help="uV, mV, V, nV, or microvolts a count.")]
Reference = Annotated[
    str | None, Option("--reference", metavar="ELECTRODE", help="The electrode that the source records against.")
]

Start = Annotated[float | None, Option("--start", metavar="S", help="Begin this many seconds into the recording.")]
Stop = Annotated[float | None, Option("--stop", metavar="S", help="End this many seconds into the recording.")]
Annotation = Annotated[
    str | None, Option("--annotation", metavar="TEXT", help="Use only the stretches with this annotation.")
]

Cohort = Annotated[Path, Argument(help="A table, a folder of class folders, or a BIDS folder.", show_default=False)]
Label = Annotated[str | None, Option("--label", metavar="COLUMN", help="The column that holds the diagnosis.")]
Classes = Annotated[str | None, Option("--classes", metavar="A,B", help="Use only these classes.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to use instead of the local cores.")
]

Keys = Annotated[Path | None, Option("--keys", metavar="DIR", help="A folder made by 'streamer keys'.")]


def split(text: str | None) -> tuple[str, ...] | None:
    return None if text is None else tuple(part.strip() for part in text.split(","))


def positive(flag: str, value: float | None) -> None:
    if value is not None and not 0 < value < math.inf:
        raise BadInput(f"{flag} must be a number above 0, not {value:g}.")


def hints(
    device: str | None, rate: float | None, channels: str | None, unit: str | None, reference: str | None
) -> "Hints":
    from nodes.hints import Hints

    positive("--rate", rate)
    return Hints(device, rate, split(channels), unit, reference)
