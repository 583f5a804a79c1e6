"""Recordings that are several files, or a folder. People point at any part of one."""

from pathlib import Path

from replay.paths import beside, ending

_FOLDERS = (".mff", ".mefd")
# The endings of files that belong to another, and the endings that the other may have.
_OWNERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr", ".ahdr", ".lay"),
    ".seg": (".vhdr", ".cnt"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".head": (".data",),
    **dict.fromkeys((".dpa", ".dpo", ".dap", ".rs3", ".cef", ".ceo"), ("", ".dat", ".cdt")),
    **dict.fromkeys((".evt", ".trg"), (".cnt", ".vhdr", ".eeg")),
    **dict.fromkeys((".21e", ".pnt", ".log", ".cmt", ".cn2", ".cn3", ".11d", ".bfm"), (".vhdr", ".eeg")),
}


def is_folder_recording(path: Path) -> bool:
    """Neuralynx's folder has any name, and a file for each channel."""
    return path.is_dir() and (ending(path) in _FOLDERS or any(path.glob("*.ncs")))


def is_companion(path: Path) -> bool:
    return ending(path) in _OWNERS


def main_file(path: Path) -> Path:
    if path.is_file() and (ending(path) == ".ncs" or ending(path.absolute().parent) in _FOLDERS):
        return path.absolute().parent
    owners = _OWNERS.get(ending(path), ())
    if ending(path) == ".lay" and not beside(path, path.stem + ".dat"):
        owners = (".edf", ".eeg")  # Persyst leaves a layout beside each file that it opens
    return beside(path, *(path.stem + other for other in owners)) or path
