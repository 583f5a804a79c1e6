"""FIF, read by mne."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

from replay.readers.contents import Contents, Request, Unreadable
from replay.readers.mne_raw import from_raw


def sidecars(path: Path) -> list[Path]:
    """A recording over 2 GB goes on in `name-1.fif`, or in BIDS from `split-01` to `split-02`."""
    pattern = re.escape(path.stem) + r"-\d+\.fif"
    if "_split-01" in path.name:
        pattern = re.escape(path.name).replace(r"_split\-01", r"_split-(?!01)\d+")
    return sorted(file for file in path.parent.iterdir() if re.fullmatch(pattern, file.name))


def read(request: Request) -> Contents:
    import mne

    try:
        with warnings.catch_warnings(record=True, action="always") as caught, mne.utils.catch_logging():
            raw = mne.io.read_raw_fif(request.path, allow_maxshield="yes", verbose="warning")
    except ValueError as error:
        if "No raw data" in str(error):
            raise Unreadable("it holds no continuous signal; it may be epochs. Save the Raw instead.") from error
        raise
    cut = any("Invalid tag" in str(warning.message) for warning in caught)
    for _ in range(2):
        try:
            raw.get_data(start=raw.n_times - 1, verbose="error")
            break
        except (ValueError, AttributeError):  # the last buffer is not all there
            cut = True
            raw.crop(tmax=raw.times[-1] - raw.buffer_size_sec, verbose="error")
    faults = [f"it is cut short. Reading the {raw.n_times / raw.info['sfreq']:g} s that it holds."] if cut else []
    return replace(from_raw(raw, "FIF"), warnings=faults)
