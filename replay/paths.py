"""Finding the file that someone named, perhaps on another computer."""

import os
import unicodedata
from pathlib import Path, PureWindowsPath


def ending(path: Path) -> str:
    """In lower case, and ".fif.gz" rather than ".gz"."""
    return (path.with_suffix("").suffix + ".gz" if path.suffix.lower() == ".gz" else path.suffix).lower()


def split_choice(path: Path) -> tuple[Path, str | None]:
    """`study.xdf#Mitsar` names one part of `study.xdf`, unless a file has that very name."""
    name, mark, choice = path.name.rpartition("#")
    if mark and name and not os.path.exists(path) and os.path.exists(path.with_name(name)):
        return path.with_name(name), choice
    return path, None


def locate(written: str, folder: Path) -> Path | None:
    """Allows for backslashes and letter case, and for a Windows path whose tail lies in `folder`."""
    for spelling in dict.fromkeys((written, written.replace("\\", "/"))):
        path = folder / os.path.expanduser(spelling) if "\0" not in spelling else folder / "?"
        if os.path.exists(split_choice(path)[0]):
            return path
    windows = PureWindowsPath(written)
    if not windows.anchor:
        return _walk(folder, windows.parts)
    tails = (windows.parts[k:] for k in range(1, len(windows.parts) if windows.drive else 0))
    return next(filter(None, (_walk(folder, tail) for tail in tails)), None)


def beside(path: Path, *names: str) -> Path | None:
    """The first of `names` that is a file in `path`'s folder, in any letter case."""
    found = (_walk(path.parent, (name,)) for name in names if name)
    return next((file for file in found if file and os.path.isfile(file)), None)


def _walk(folder: Path, names: tuple[str, ...]) -> Path | None:
    for name in names:
        if not os.path.exists(folder / name):
            try:
                alike = [entry for entry in os.listdir(folder) if _folded(entry) == _folded(name)]
            except OSError:
                return None
            if len(alike) != 1:
                return None
            name = alike[0]
        folder /= name
    return folder


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold().replace("\xa0", " ")
