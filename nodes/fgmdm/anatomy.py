"""Finds and reads a cortex with its Destrieux regions. Nothing is ever downloaded."""

import importlib.util
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from nodes.errors import BadInput
from nodes.messages import Array

REGIONS = 148
_FILES = {
    f"{side}.{name}": sub for side in ("lh", "rh") for name, sub in (("white", "surf"), ("aparc.a2009s.annot", "label"))
}
_NOT_CORTEX = ("unknown", "medial_wall")
_SUPPLY = (
    "Give a FreeSurfer subject's folder with --set score.anatomy=FOLDER, or download fsaverage once with: "
    'python -c "import mne; mne.datasets.fetch_fsaverage()"'
)


@dataclass(frozen=True)
class Anatomy:
    """Positions are in metres, in the subject's FreeSurfer surface coordinates."""

    regions: dict[str, Array]  # by name, as in "lh.G_cuneus": the (vertices, 3) of its white surface
    from_template: Array  # (4, 4): takes fsaverage's coordinates to this head's
    head: Path | None  # a three-layer boundary element solution, if the folder has one


def find_anatomy(setting: str) -> Anatomy:
    """`setting` is "fsaverage", a FreeSurfer subject's folder, or a folder that holds the four files side by side."""
    if not importlib.util.find_spec("nibabel"):
        raise BadInput('Reading an anatomy needs nibabel. Install it with: pip install "eeg-streamer[source]"')
    from nibabel.freesurfer import read_annot, read_geometry

    folder = _fsaverage() if setting == "fsaverage" else Path(setting).expanduser()
    if not folder.is_dir():
        raise BadInput(f"Source imaging needs an anatomy, and there is no folder {folder}. {_SUPPLY}")
    paths = {
        name: folder / sub / name if (folder / sub / name).exists() else folder / name for name, sub in _FILES.items()
    }
    if missing := [f"{_FILES[name]}/{name}" for name, path in paths.items() if not path.is_file()]:
        raise BadInput(f"The anatomy in {folder} lacks {', '.join(missing)}. {_SUPPLY}")

    regions = {}
    for side in ("lh", "rh"):
        vertices = _read(read_geometry, paths[f"{side}.white"])[0] / 1000
        labels, _, names = _read(read_annot, paths[f"{side}.aparc.a2009s.annot"])
        if len(labels) != len(vertices) or not np.abs(vertices).max(initial=0) < 0.3:
            raise BadInput(
                f"In {folder}, {side}.white is not the cortex that {side}.aparc.a2009s.annot labels. {_SUPPLY}"
            )
        for index, name in enumerate(name.decode(errors="replace") for name in names):
            if name.lower() not in _NOT_CORTEX and (labels == index).any():
                regions[f"{side}.{name}"] = vertices[labels == index]
    if len(regions) != REGIONS:
        raise BadInput(f"The atlas in {folder} has {len(regions)} regions, and Destrieux's has {REGIONS}. {_SUPPLY}")
    heads = sorted(folder.glob("bem/*-*-*-*-bem-sol.fif"))  # mne names a solution by its layers' sizes
    return Anatomy(regions, _from_template(folder), heads[0] if heads else None)


def read_head(path: Path) -> Any:
    head = _read(lambda file: mne.read_bem_solution(file, verbose="error"), path)
    return head if len(head["surfs"]) == 3 else None


def _fsaverage() -> Path:
    """Where `mne.datasets.fetch_fsaverage` puts it."""
    default = Path(mne.get_config("MNE_DATA") or Path.home() / "mne_data") / "MNE-fsaverage-data"
    return Path(mne.get_config("SUBJECTS_DIR") or default).expanduser() / "fsaverage"


def _from_template(folder: Path) -> Array:
    if not (folder / "mri" / "transforms" / "talairach.xfm").is_file():
        return np.eye(4)
    folder = folder.resolve()
    return _read(lambda _: np.linalg.inv(mne.read_talxfm(folder.name, folder.parent)["trans"]), folder / "mri")


def _read(reader: Callable[[Path], Any], path: Path) -> Any:
    try:
        with np.errstate(all="raise"):
            return reader(path)
    except Exception as error:  # nibabel and mne each have many ways to object to damage
        raise BadInput(f"Cannot read {path} ({error}). Restore it from a copy. {_SUPPLY}") from error
