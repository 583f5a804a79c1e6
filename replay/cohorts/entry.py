"""One labelled recording of a cohort."""

from dataclasses import dataclass, field
from typing import Any

from replay.selection import Selection


@dataclass(frozen=True)
class Entry:
    source: Any  # a Path or an mne.io.Raw
    subject: str
    label: str
    selection: Selection = field(default_factory=Selection)
    extras: dict[str, str] = field(default_factory=dict)  # the table's other columns, by lower-case name
    site: str | None = None  # where it was recorded; every entry of a cohort has one, or none has
