"""What is done to the command line's words before typer parses them."""

import glob
import os
from collections.abc import Iterator
from typing import Any

_MANY = ("--stream", "--subject", "--markers")  # these take several values, as in `--stream a b`


def spread(arguments: list[str]) -> list[str]:
    """Repeats a flag before each of its values, which is the form that typer parses."""
    many = {"run": _MANY, "evaluate": ("--config",)}.get(arguments[0] if arguments else "", ())
    if arguments[:1] == ["evaluate"] and arguments[1:2] and arguments[1].startswith("-"):
        many = ()  # the cohort comes later, and must not be taken for a config
    spread_out: list[str] = []
    for word in arguments:
        if not word.startswith("-") and len(spread_out) > 2 and spread_out[-2] in many:
            spread_out.append(spread_out[-2])
        spread_out.append(word)
    return spread_out


def expand(words: list[str], command: Any) -> Iterator[str]:
    """Expands `*.edf` among a command's files, which Windows' shells leave to the program. Flags' values stay."""
    takes_files = any(parameter.name in ("file", "files", "record", "cohort") for parameter in command.params)
    valued = {flag for p in command.params if p.param_type_name == "option" and not p.is_flag for flag in p.opts}
    for before, word in zip(["", *words], words, strict=False):
        is_file = takes_files and before not in valued and not word.startswith("-")
        if is_file and set(word) & set("*?") and not os.path.exists(word):
            yield from sorted(glob.glob(word.replace("[", "[[]"))) or [word]  # Windows has no [ranges]
        else:
            yield word
