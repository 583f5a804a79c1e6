"""Headers of `[Section]` and `key=value` lines, as BrainVision and Persyst write them."""

import re

Sections = dict[str, list[str]]  # the lines under each title, which is in lower case


def sections_of(text: str) -> Sections:
    sections: Sections = {}
    lines: list[str] = []
    for line in map(str.strip, text.split("\n")):
        if title := re.fullmatch(r"\[(.*)\]", line):
            lines = sections.setdefault(title[1].strip().casefold(), [])
        elif line and not line.startswith(";"):
            lines.append(line)
    return sections


def pairs(sections: Sections, title: str) -> list[tuple[str, str]]:
    split = (line.partition("=") for line in sections.get(title, ()))
    return [(key.strip(), value.strip().strip('"')) for key, equals, value in split if equals]


def settings(sections: Sections, title: str) -> dict[str, str]:
    """By their keys in lower case."""
    return {key.casefold(): value for key, value in pairs(sections, title)}
