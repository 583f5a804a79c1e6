"""How BIDS names a recording's sidecars."""

from pathlib import Path


def entities(path: Path) -> dict[str, str]:
    """`sub-01_task-rest_eeg.edf` has the entities sub and task."""
    return dict(part.split("-", 1) for part in path.name.split("_")[:-1] if "-" in part)


def inherited(path: Path, ending: str) -> list[Path]:
    """The files, up to the dataset's root, all of whose entities the recording shares. The nearest comes first."""
    if not (path.name.startswith("sub-") and path.stem.endswith("_eeg")):
        return []
    own, folder, found = entities(path).items(), path.absolute().parent, []
    while True:
        files = [file for file in folder.glob(f"*{ending}") if entities(file).items() <= own and file.is_file()]
        if files := [file for file in files if file.name == ending or (entities(file) and file.name[0] != ".")]:
            found.append(max(files, key=lambda file: len(file.name)))
        if folder.name != "eeg" and not folder.name.startswith(("ses-", "sub-")):
            return found
        folder = folder.parent
