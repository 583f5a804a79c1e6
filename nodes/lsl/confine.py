"""Keeps Lab Streaming Layer discovery on this machine, so that simulated EEG never shows on a lab's network."""

import os
import re
import sys
from pathlib import Path

import configs

CONFIG = configs.FOLDER / "lsl_api.cfg"


def confine() -> None:
    """Call before anything loads liblsl. Child processes inherit the setting."""
    if not confines(CONFIG):
        raise RuntimeError(f"{CONFIG} is missing or damaged, so LSL would multicast. Install eeg-streamer again.")
    if "pylsl" in sys.modules and not confines(Path(os.environ.get("LSLAPICFG", ""))):
        raise RuntimeError("liblsl is loaded already, under settings that reach the network. Confine it first.")
    os.environ["LSLAPICFG"] = str(CONFIG)


def confines(path: Path) -> bool:
    """Whether liblsl would accept the file and stay on this machine. It answers any flaw by multicasting."""
    try:
        lines = [line.strip() for line in path.read_text(encoding="ascii").splitlines()]
    except (OSError, ValueError):
        return False
    section, settings = "", {}
    for line in lines:
        if heading := re.fullmatch(r"\[(\w+)\]", line):
            section = heading[1]
        elif (pair := re.fullmatch(r"(\w+)\s*=\s*(\S.*)", line)) and (section, pair[1]) not in settings:
            settings[section, pair[1]] = pair[2]
        elif line and not line.startswith(";"):
            return False
    addresses = [value for (_, key), value in settings.items() if "Addresses" in key or key == "KnownPeers"]
    return settings.get(("multicast", "ResolveScope")) == "machine" and set(addresses) <= {"{127.0.0.1}", "{}"}
