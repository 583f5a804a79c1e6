"""Nihon Kohden: samples in .EEG, electrode names in .21E, and a log in .LOG."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from nodes.channels.resolve import Declared
from replay.encoding import decode_all
from replay.paths import beside
from replay.readers.contents import Contents, Request
from replay.readers.headers import header_text
from replay.readers.through_mne.vendor import Vendor, open_raw, rescaled, tidied


def _sidecars(path: Path) -> tuple[Path | None, Path | None]:
    return beside(path, path.stem + ".21E"), beside(path, path.stem + ".LOG")


def _open(request: Request) -> Any:
    path = request.path
    names, log = _sidecars(path)
    endings = {path.suffix: path, ".21E": names and tidied(names), ".LOG": log}
    try:
        return open_raw("nihon", {path.stem + ending: file for ending, file in endings.items()}, encoding="latin-1")
    except ValueError:  # mne stumbles over a date in the patient's .PNT, which it does not find under another name
        return open_raw(
            "nihon", {"_" + path.stem + ending: file for ending, file in endings.items()}, encoding="latin-1"
        )


def _mend(contents: Contents, raw: Any, path: Path) -> Contents:
    """mne types any name with a Z in it, such as CZ, as other than EEG. All its channels are in volts regardless."""
    gains = np.array([1.0 if channel.unit else 1e6 for channel in contents.declared])
    warnings, (names, log) = list(contents.warnings), _sidecars(path)
    if not names or "[ELECTRODE]" not in header_text(names):
        warnings.append(
            f"{path.stem}.21E is missing or empty, so the channels have the maker's default names. Check them."
        )
    if not log:
        warnings.append(f"{path.stem}.LOG is missing, so it has no annotations.")
    texts = decode_all(
        [mark.text.encode("latin-1", "replace").replace(b"\0", b"") for mark in contents.marks], warnings
    )
    return replace(
        rescaled(contents, gains),
        declared=[Declared(channel.label, unit="uV") for channel in contents.declared],
        marks=[structs.replace(mark, text=text.strip()) for mark, text in zip(contents.marks, texts, strict=True)],
        warnings=warnings,
    )


NIHON_KOHDEN = Vendor("Nihon Kohden", _open, _mend, _sidecars)
