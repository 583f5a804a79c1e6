"""A simulated anatomy: two halves of an ellipsoid, each cut into 74 patches, in FreeSurfer's formats."""

from pathlib import Path

import numpy as np

PATCHES = 74


def write_anatomy(folder: Path) -> Path:
    """Writes a FreeSurfer subject's folder, to be given as `score.anatomy`."""
    from nibabel.freesurfer import write_annot, write_geometry
    from scipy.spatial import Delaunay

    directions = _half_dome(6 * PATCHES)
    labels = 1 + (directions @ _half_dome(PATCHES).T).argmax(axis=1)
    names = ["Unknown", *(f"patch_{k}" for k in range(PATCHES))]
    colours = np.array([[k + 1, 0, 0, 0] for k in range(len(names))])
    faces = Delaunay(directions[:, 1:]).simplices
    for name in ("surf", "label"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for side, sign in (("lh", -1), ("rh", 1)):
        millimetres = directions * [sign * 65, 78, 65] + [0, -18, 8]
        write_geometry(folder / "surf" / f"{side}.white", millimetres, faces, create_stamp="simulated")
        write_annot(folder / "label" / f"{side}.aparc.a2009s.annot", labels, colours, names)
    return folder


def _half_dome(count: int) -> np.ndarray:
    """Evenly spread unit vectors to the right of the midline, from the crown down to just below the ears."""
    k = np.arange(count) + 0.5
    z, angle = 1 - 1.2 * k / count, np.pi * (k * (np.sqrt(5) - 1) / 2 % 1)
    return np.column_stack((np.sqrt(1 - z**2) * np.sin(angle), np.sqrt(1 - z**2) * np.cos(angle), z))
