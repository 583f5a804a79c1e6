"""Which of a model's classes are the healthy people, as far as their names tell."""

from collections.abc import Sequence

_CONTROLS = {"c", "cn", "co", "con", "control", "controls", "ctl", "ctrl", "h", "hc", "healthy", "nc", "neg", "no"}
_CONTROLS |= {"negative", "norm", "normal", "td", "typical", "0", "false", "healthy control", "healthy controls"}


def control_class(classes: Sequence[str]) -> int | None:
    """The one class that is named like controls, if there is just one."""
    found = [k for k, name in enumerate(classes) if name.casefold() in _CONTROLS]
    return found[0] if len(found) == 1 else None
