"""Loads liblsl, which reads its configuration once a process."""

import os
import re
import sys
from functools import cache
from pathlib import Path
from types import ModuleType

from nodes import system

_QUIET = "\n[log]\nlevel = -3\n"


@cache
def lsl() -> ModuleType:
    """pylsl, with liblsl's own log kept off the terminal unless the user's configuration says otherwise."""
    ours = "pylsl" not in sys.modules  # a program that imported it first may have configured it
    import pylsl

    system.allow_many_files()  # an inlet takes about a dozen
    if ours and (content := quiet_config()):
        pylsl.set_config_content(content)
    return pylsl


def quiet_config() -> str | None:
    """The configuration that liblsl would find, with its log turned off; None to leave the matter to liblsl."""
    named = os.environ.get("LSLAPICFG")
    places = [named] if named is not None else ["lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg"]
    if named is None and (home := os.environ.get("HOME")):
        places.insert(1, f"{home}/lsl_api/lsl_api.cfg")  # liblsl heeds HOME on Windows too, and Python does not
    for place in places:
        try:
            text = Path(place).expanduser().read_text(encoding="ascii")
        except FileNotFoundError:
            continue
        except (OSError, ValueError, RuntimeError):
            return None
        # A repeated key would make liblsl drop the whole file, discovery settings and all.
        return text if re.search(r"^\s*(\[\s*log\s*\]|log\.)", text, re.MULTILINE) else text + _QUIET
    return None if named is not None else _QUIET
