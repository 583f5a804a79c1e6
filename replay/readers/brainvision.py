"""BrainVision: a text header (.vhdr), samples (.eeg or .dat) and markers (.vmrk).

mne is not used here: it takes big-endian samples for little-endian, and drops each channel's reference.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path, PureWindowsPath

import numpy as np

from nodes.channels.resolve import Declared
from nodes.messages import Array, Mark
from replay.paths import beside
from replay.readers.binary import by_channel, by_sample, count_samples
from replay.readers.contents import SPLICE, Contents, Request, Unreadable, check_size, in_blocks
from replay.readers.headers import Sections, number, pairs, read_sections, settings
from replay.readers.text.delimited import read_numbers, read_rows

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


def sidecars(path: Path) -> tuple[Path | None, Path | None]:
    """The files of samples and markers. People rename all three files, and leave the old names in the header."""
    common = settings(read_sections(path), "common infos")
    data, markers = (
        PureWindowsPath(common.get(key, "").replace("$b", path.stem)).name for key in ("datafile", "markerfile")
    )
    return (
        beside(path, data, path.stem + PureWindowsPath(data).suffix if data else "", path.stem + ".eeg"),
        beside(path, markers, path.stem + ".vmrk"),
    )


def read(request: Request) -> Contents:
    path, sections = request.path, read_sections(request.path)
    if not (common := settings(sections, "common infos")):
        raise Unreadable("it is not a BrainVision header: [Common Infos] is missing. Copy or export it again.")
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise Unreadable("it holds spectra, not a signal. Export the time domain.")
    channels, step = int(number(common, "NumberOfChannels")), number(common, "SamplingInterval")
    rate, claimed = 1e6 / step if step else 0.0, int(number(common, "DataPoints", 0)) or None
    if 0 < rate < 1e9 and abs(rate / max(1, round(rate)) - 1) < 1e-6:
        rate = float(round(rate))  # the step is rounded: 3333.333 µs for 300 Hz
    check_size(channels, rate, claimed or 0)
    declared, gains, reference = _channels(settings(sections, "channel infos"), channels)
    reference = reference or settings(sections, "comment").get("reference channel name", "")
    data, markers = sidecars(path)
    if data is None:
        raise Unreadable(
            f"its samples, {common.get('datafile', path.stem + '.eeg')!r}, are not beside it. Copy them too."
        )
    count, blocks, warnings = _samples(data, sections, channels, claimed, rate)
    if data.stem.casefold() != path.stem.casefold() and (own := beside(path, path.stem + data.suffix)):
        warnings.append(f"its header names {data.name}, which we read, although {own.name} is there too.")
    if (named := common.get("markerfile")) and not (markers and markers.stat().st_size):
        warnings.append(f"its marker file, {named!r}, is missing or empty, so markers and pauses are unknown.")
    marks = _markers(markers, rate, warnings) if markers else []
    return Contents(
        "BrainVision",
        declared,
        rate,
        count,
        lambda: (block * gains for block in blocks()),
        marks,
        warnings=warnings,
        reference=reference,
    )


def _fields(entry: str, count: int) -> list[str]:
    return [field.strip().replace(r"\1", ",") for field in (entry + "," * count).split(",")[:count]]


def _channels(entries: dict[str, str], count: int) -> tuple[list[Declared], Array, str]:
    """The channels, their gains, and the reference that most of them have."""
    if missing := [f"Ch{k}" for k in range(1, count + 1) if f"ch{k}" not in entries]:
        raise Unreadable(f"its header counts {count} channels but does not describe {missing[0]}. Export it again.")
    if f"ch{count + 1}" in entries:
        raise Unreadable(f"its header counts {count} channels but describes more. Export it again.")
    # No unit is a number, so one there is the rest of a resolution with a decimal comma.
    entries = {key: re.sub(r"^([^,]*,[^,]*,\d+),(\d+)(?=,|$)", r"\1.\2", entry) for key, entry in entries.items()}
    rows = [_fields(entries[f"ch{k}"], 4) for k in range(1, count + 1)]
    usual, sharing = Counter(row[1] for row in rows).most_common(1)[0]
    common = usual if sharing > max(1, count / 2) else ""
    declared, gains = [], []
    for label, reference, resolution, unit in rows:
        if reference not in ("", common) and "-" not in label:
            label = f"{label}-{reference}"  # a bipolar lead
        declared.append(Declared(label, unit=unit or "µV"))
        gains.append(number({"resolution": resolution}, "Resolution", 1))
    return declared, np.array(gains), common


def _samples(
    path: Path, sections: Sections, channels: int, claimed: int | None, rate: float
) -> tuple[int, Callable[[], Iterator[Array]], list[str]]:
    common, binary = settings(sections, "common infos"), settings(sections, "binary infos")
    orientation = (common.get("dataorientation") or "MULTIPLEXED").upper()
    form = (common.get("dataformat") or ("BINARY" if binary else "ASCII")).upper()
    if form == "ASCII":
        lines, columns = (
            int(number(settings(sections, "ascii infos"), key, 0)) for key in ("SkipLines", "SkipColumns")
        )
        if orientation == "VECTORIZED":
            data = read_rows(path, channels, lines, columns).T
            return len(data), in_blocks(data), count_samples(len(data), 1, claimed, rate)[1]
        held, blocks, cut = read_numbers(path, channels, lines, columns, claimed)
        return held, blocks, count_samples(held, 1, claimed, rate)[1] or cut
    kind = binary.get("binaryformat", "").upper()
    if form != "BINARY" or orientation not in ("MULTIPLEXED", "VECTORIZED") or kind not in _TYPES:
        raise Unreadable(f"we do not read samples stored as '{form} {orientation} {kind}'. Export them as binary.")
    # The byte order applies to integers alone.
    big = binary.get("usebigendianorder", "").upper() == "YES" and "INT" in kind
    dtype, offset = np.dtype((">" if big else "<") + _TYPES[kind]), int(number(binary, "DataOffset", 0))
    if number(binary, "SegmentHeaderSize", 0) or number(binary, "ChannelOffset", 0):
        raise Unreadable("it has headers among its samples, which we do not read. Export it again from Analyzer.")
    size = max(0, path.stat().st_size - offset - int(number(binary, "TrailerSize", 0)))
    count, warnings = count_samples(size, dtype.itemsize * channels, claimed, rate, orientation == "VECTORIZED")
    layout = by_channel if orientation == "VECTORIZED" else by_sample
    return count, lambda: layout(path, dtype, channels, count, offset), warnings


def _markers(path: Path, rate: float, warnings: list[str]) -> list[Mark]:
    marks = []
    for key, entry in pairs(read_sections(path), "marker infos"):
        kind, text, position, size = _fields(entry, 4)
        position, size = (re.sub(r"\.\d*$", "", field) for field in (position, size))  # converters write 51.0
        if not position.isdecimal():
            warnings.append(f"marker {key} of {path.name} has no position, and is left out.")
        elif kind.casefold() in ("new segment", "dc correction"):
            marks.append(Mark((int(position) - 1) / rate, SPLICE))
        else:
            seconds = int(size) / rate if size.isdecimal() and int(size) > 1 else 0.0
            marks.append(Mark((int(position) - 1) / rate, "/".join(filter(None, (kind, text))), seconds))
    return marks
