"""The matrix that takes a montage's channels to one signal a cortical region."""

import math
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from nodes.errors import BadInput
from nodes.fgmdm.anatomy import Anatomy, read_head
from nodes.messages import Array, Signal

FEWEST_ELECTRODES = 8
_SOURCES = 15_002  # the paper's; a finer surface is thinned to about this
_DEPTH, _SNR = 0.8, 3.0  # mne's usual weighting exponent and signal-to-noise ratio
_BRAIN = 0.9  # of the scalp's radius: the innermost of mne's layered spheres


def check_electrodes(signal: Signal) -> None:
    known, electrodes = _template(), signal.electrodes
    if unknown := [name for name in electrodes if name.lower() not in known]:
        raise BadInput(
            f"Source imaging needs each electrode's position, and the 10-05 system has none for {', '.join(unknown)}. "
            "Give their standard names with --channels, or list the electrodes to use in 'montage.channels'."
        )
    if len(electrodes) < FEWEST_ELECTRODES:
        raise BadInput(
            f"Source imaging needs {FEWEST_ELECTRODES} electrodes or more, and has only {', '.join(electrodes)}. "
            "Record with a fuller cap, or use the config 'fgmdm'."
        )
    average = np.eye(len(electrodes)) - 1 / len(electrodes)
    if not np.allclose(average @ _unmixing(signal) @ np.array(signal.mixing), average, atol=1e-6):
        raise BadInput(
            "Source imaging needs every electrode against one reference. "
            "Remove 'montage.keep', and any bipolar leads from 'montage.channels'."
        )


def region_inverse(anatomy: Anatomy, signal: Signal) -> Array:
    """(regions, channels): the first principal component of each region's depth-weighted minimum norm currents.

    The component is that of white noise at the electrodes, so it is the same for every subject. It is scaled by the
    root of the region's sources, so that a region's size does not count, and the whole matrix has unit norm.
    """
    stride = math.ceil(sum(map(len, anatomy.regions.values())) / _SOURCES)
    patches = [vertices[::stride] for vertices in anatomy.regions.values()]
    with mne.use_log_level("error"):
        info, forward = forward_model(anatomy, signal.electrodes, np.concatenate(patches))
        noise = mne.make_ad_hoc_cov(info)
        operator = mne.minimum_norm.make_inverse_operator(info, forward, noise, loose=1.0, depth=_DEPTH)
        impulses = mne.EvokedArray(np.eye(len(signal.electrodes)), info)
        currents = mne.minimum_norm.apply_inverse(impulses, operator, _SNR**-2, "MNE", pick_ori="vector")

    # mne leaves out sources that lie outside the skull.
    owners = np.repeat(np.arange(len(patches)), [len(patch) for patch in patches])[currents.vertices[0]]
    rows = []
    for index, name in enumerate(anatomy.regions):
        kernel = currents.data[owners == index]
        if not len(kernel):
            raise BadInput(f"The region {name} lies outside the skull of {anatomy.head}. Rebuild or remove that file.")
        _, values, right = np.linalg.svd(kernel.reshape(-1, kernel.shape[2]), full_matrices=False)
        row = values[0] * right[0] / np.sqrt(len(kernel))
        rows.append(row * np.sign(row[np.abs(row).argmax()]))  # a component's sign is arbitrary: fix it
    inverse = np.array(rows) @ _unmixing(signal)
    return inverse / np.linalg.norm(inverse)


def forward_model(anatomy: Anatomy, electrodes: Sequence[str], sources: Array) -> tuple[Any, Any]:
    """mne's `Info` and `Forward` for dipoles of free orientation. The anatomy's coordinates serve as the head's."""
    cap = {name: mne.transforms.apply_trans(anatomy.from_template, place) for name, place in _template().items()}
    places = np.array([cap[name.lower()] for name in electrodes])
    head = read_head(anatomy.head) if anatomy.head else None
    if head is None:
        # A brain is longer than it is wide, so the sphere is sized to hold the cortex, and the cap is moved onto it.
        centre = _sphere_centre(np.array(list(cap.values())))
        reach = max(np.linalg.norm(vertices - centre, axis=1).max() for vertices in anatomy.regions.values())
        radius = 1.02 * reach / _BRAIN
        places = centre + radius * (places - centre) / np.linalg.norm(places - centre, axis=1, keepdims=True)
        head = mne.make_sphere_model(centre, radius)
    info = mne.create_info(list(electrodes), 100.0, "eeg")
    info.set_montage(mne.channels.make_dig_montage(dict(zip(electrodes, places, strict=True)), coord_frame="head"))
    info = mne.EvokedArray(np.zeros((len(electrodes), 1)), info).set_eeg_reference(projection=True).info
    space = mne.setup_volume_source_space(pos={"rr": sources, "nn": np.tile([0.0, 0.0, 1.0], (len(sources), 1))})
    return info, mne.make_forward_solution(info, None, space, head, meg=False)


def _template() -> dict[str, Array]:
    """The 10-05 positions on fsaverage's scalp, by name in lower case."""
    name = "fsaverage_1005" if "fsaverage_1005" in mne.channels.get_builtin_montages() else "standard_1005"
    places = mne.channels.make_standard_montage(name).get_positions()["ch_pos"]
    return {name.lower(): place for name, place in places.items()}


def _sphere_centre(points: Array) -> Array:
    """By least squares, from |p|² = 2·p·c + (r² − |c|²)."""
    return np.linalg.lstsq(np.column_stack((2 * points, np.ones(len(points)))), (points**2).sum(axis=1))[0][:3]


def _unmixing(signal: Signal) -> Array:
    return np.linalg.pinv(np.array(signal.mixing), rcond=1e-9)
