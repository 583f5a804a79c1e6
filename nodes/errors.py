"""The error that users can mend themselves."""

from collections.abc import Iterable
from difflib import get_close_matches


class BadInput(ValueError):
    """A file, stream or setting cannot be used. The message names the cause and the fix."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest right name, or else all of them."""
    names = {option.casefold(): option for option in known}
    if near := get_close_matches(name.casefold(), names, n=1):
        return f"Did you mean '{names[near[0]]}'?"
    return f"Choose from: {', '.join(names.values())}." if names else "There is none to choose from."
