"""Loads the variables of a MATLAB file of any version."""

import warnings
from pathlib import Path
from typing import Any

from replay.readers.contents import check_memory, missing_extra


def load_variables(path: Path) -> dict[str, Any]:
    check_memory(path)
    with path.open("rb") as file:
        is_hdf5 = file.read(128)[124:126] in (b"\0\2", b"\2\0")
    with warnings.catch_warnings(action="ignore"):  # of MATLAB objects, which we do not read
        if is_hdf5:
            try:
                from pymatreader import read_mat
            except ImportError as error:
                raise missing_extra("MATLAB 7.3") from error
            return read_mat(path)
        from scipy.io import loadmat

        return loadmat(path, simplify_cells=True, appendmat=False)
