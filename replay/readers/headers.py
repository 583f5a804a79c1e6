"""Headers that are text, mostly of `[Section]` and `key=value` lines."""

import math
import re
from pathlib import Path

from replay.encoding import decode
from replay.readers.contents import Unreadable

MAX_HEADER_BYTES = 32 << 20
Sections = dict[str, list[str]]  # the lines under each title, which is in lower case


def header_text(path: Path) -> str:
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise Unreadable(f"{path.name} is over {MAX_HEADER_BYTES >> 20} MiB, the limit for its kind. Export it as EDF.")
    return decode(path.read_bytes())


def number(fields: dict[str, str], name: str, default: float | None = None) -> float:
    """A setting from a text header, whose keys are in lower case."""
    if not (text := fields.get(name.lower(), "")) and default is not None:
        return default
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise Unreadable(f"its header is damaged: {name} is {repr(text[:40]) if text else 'missing'}. Export it again.")
    return value


def read_sections(path: Path) -> Sections:
    sections: Sections = {}
    lines: list[str] = []
    for line in map(str.strip, header_text(path).split("\n")):
        if title := re.fullmatch(r"\[(.*)\]", line):
            lines = sections.setdefault(title[1].strip().casefold(), [])
        elif line and not line.startswith(";"):
            lines.append(line)
    return sections


def pairs(sections: Sections, title: str) -> list[tuple[str, str]]:
    split = (line.partition("=") for line in sections.get(title, ()))
    return [(key.strip(), value.strip().strip('"')) for key, equals, value in split if equals]


def settings(sections: Sections, title: str) -> dict[str, str]:
    """By their keys in lower case. Of two with one key the first counts, since a comment may quote another header."""
    return {key.casefold(): value for key, value in reversed(pairs(sections, title))}
