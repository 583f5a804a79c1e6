"""Opens a file with mne's reader for its format, and gives its samples in microvolts."""

import io
import threading
import warnings
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np
from msgspec import structs

from replay.readers.contents import Contents, Request, Unreadable, cut_short, missing_extra
from replay.readers.mne_raw import from_raw
from replay.readers.through_mne.vendor import Vendor, rescaled

_OPENING = threading.Lock()  # two threads would restore each other's standard output


def read_with(vendor: Vendor, request: Request) -> Contents:
    if vendor.needs and find_spec(vendor.needs) is None:
        raise missing_extra(vendor.name)
    with _quietly():
        try:
            raw = vendor.open(request)
        except NotImplementedError as error:
            raise Unreadable(f"mne cannot read this kind of {vendor.name} file ({error}). Export it as EDF.") from error
        faults = _crop_to_what_is_there(raw)
        contents = replace(from_raw(raw, vendor.name), warnings=faults)
        return vendor.mend(_in_microvolts(contents), raw, request.path)


def _in_microvolts(contents: Contents) -> Contents:
    """As these files are, so that a `--unit uV` which others in their cohort need does not rescale them."""
    gains = np.array([1e6 if channel.unit else 1.0 for channel in contents.declared])
    declared = [structs.replace(channel, unit=channel.unit and "uV") for channel in contents.declared]
    return replace(rescaled(contents, gains), declared=declared)


@contextmanager
def _quietly() -> Iterator[None]:
    """mne and its back ends warn of dates and positions, which we do not read, and print where our JSON goes."""
    import mne

    with (
        _OPENING,
        warnings.catch_warnings(action="ignore"),
        redirect_stdout(io.StringIO()),
        mne.utils.use_log_level("error"),
    ):
        yield


def _crop_to_what_is_there(raw: Any) -> list[str]:
    """mne believes a header's length until it comes to read."""

    def is_missing(sample: int) -> bool:
        try:
            with warnings.catch_warnings(action="error", category=BytesWarning):  # mffpy warns, and gives NaN
                raw.get_data(start=sample, stop=sample + 1)
        except (BytesWarning, ValueError, RuntimeError, AssertionError, IndexError, OSError):
            return True
        return False

    claimed, rate = int(raw.n_times), raw.info["sfreq"]
    if not claimed or not is_missing(claimed - 1):
        return []
    if not (held := bisect_left(range(claimed), True, key=is_missing)):
        raise Unreadable("it is cut short or damaged before its first sample. Copy it again.")
    raw.crop(tmax=(held - 1) / rate)
    return [cut_short(held / rate, claimed / rate)]
