"""Neuroscan CURRY 6 to 9: samples in .cdt or .dat, described by text files beside them.

The vendor's reader, which mne calls, loads the whole file several times over and needs matplotlib.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from nodes.channels.resolve import Declared
from nodes.messages import Array, Mark
from replay.paths import beside
from replay.readers.binary import by_channel, by_sample, count_samples
from replay.readers.contents import SPLICE, Contents, Request, Unreadable, check_size
from replay.readers.headers import header_text, number
from replay.readers.text.delimited import read_numbers

_COMPRESSED = "2912E8D8-F5C8-4E25-A8E7-A1385967DA09"


@dataclass
class Sections:
    settings: dict[str, dict[str, str]]  # `NAME START` … `NAME END`; keys are lower case, without underscores
    lists: dict[str, list[str]]  # `NAME START_LIST` … `NAME END_LIST`


def sidecars(path: Path) -> tuple[Path | None, Path | None, Path | None]:
    """The files of parameters, labels and events."""
    events = beside(path, *(stem + ending for stem in (path.name, path.stem) for ending in (".cef", ".ceo")))
    if path.suffix.lower() == ".cdt":
        return beside(path, path.name + ".dpa", path.name + ".dpo"), None, events
    return beside(path, path.stem + ".dap"), beside(path, path.stem + ".rs3"), events


def read(request: Request) -> Contents:
    path = request.path
    parameters, labels, events = sidecars(path)
    if parameters is None:
        raise Unreadable(f"its parameter file, {path.name}.dpa or .dpo, is missing. Keep CURRY's files together.")
    sections = _parse(parameters, labels)
    data = sections.settings.get("DATA_PARAMETERS", {})
    kind, order = data.get("dataformat", "").upper(), data.get("databyteorder", "INTEL").upper()
    is_text = order == "ASCII" or kind in ("ASCII", "1")
    plain = is_text or (kind in ("FLOAT", "6") and order == "INTEL")
    if _COMPRESSED in data.get("dataguid", "").upper() or data.get("frequencydomain", "0") != "0" or not plain:
        raise Unreadable("its samples are compressed, spectra, or of an unknown kind. Save it from CURRY as raw float.")
    channels, length = int(number(data, "NumChannels")), int(number(data, "NumSamples"))
    trials = max(1, int(number(data, "NumTrials", 1)))
    rate, warnings = _rate(data)
    claimed = length * trials if length > 0 else None
    check_size(channels, rate, claimed or 0)
    declared, reference = _channels(sections, channels)
    by_channels = data.get("datasamporder", "").upper() == "CHAN"
    if by_channels and (is_text or not claimed):
        raise Unreadable("it is stored channel by channel, as text or with no length. Save it from CURRY as raw float.")

    if is_text:
        skipped = int(number(data, "NumLinesSkip", 0)), int(number(data, "NumColumnsSkip", 0))
        held, blocks, cut = read_numbers(path, channels, *skipped, claimed=claimed)
        count, faults = count_samples(held, 1, claimed, rate)
        faults = faults or cut
    else:
        count, faults = count_samples(path.stat().st_size, 4 * channels, claimed, rate, whole=by_channels)

        def blocks() -> Iterator[Array]:
            if not by_channels:
                yield from by_sample(path, "<f4", channels, count)
            for trial in range(trials if by_channels else 0):
                yield from by_channel(path, "<f4", channels, length, 4 * channels * length * trial)

    marks = [Mark(first / rate, SPLICE) for first in range(length, count, length)] if claimed and trials > 1 else []
    notes = [f"It holds {trials} epochs, which are kept apart by gaps."] if trials > 1 else []
    marks += _events(_parse(events), rate)
    return Contents(
        "CURRY", declared, rate, count, blocks, marks, notes=notes, warnings=warnings + faults, reference=reference
    )


def _parse(*paths: Path | None) -> Sections:
    sections, name, listing = Sections({}, {}), None, False
    for line in "\n".join(header_text(path) for path in paths if path).split("\n"):
        if edge := re.match(r"\s*(\w+) (START|END)(_LIST)?\s*(#|$)", line):
            name, listing = edge[1] if edge[2] == "START" else None, bool(edge[3])
        elif name and listing:
            sections.lists.setdefault(name, []).append(line.strip())
        elif name and "=" in line:
            key, _, value = line.partition("=")
            sections.settings.setdefault(name, {})[key.strip().replace("_", "").lower()] = value.strip()
    return sections


def _rate(data: dict[str, str]) -> tuple[float, list[str]]:
    stated, step = number(data, "SampleFreqHz", 0), number(data, "SampleTimeUsec", 0)
    if not step or abs(stated * step / 1e6 - 1) < 1e-3:
        return stated, []
    # The vendor's reader goes by the step.
    clash = f"its header gives both {stated:g} Hz and a step of {step:g} µs. Going by the step."
    return 1e6 / step, [clash] if stated else []


def _channels(sections: Sections, count: int) -> tuple[list[Declared], str]:
    """Channels come in groups. CHAN_IN_FILE gives each one's column, or 0 for the reference, which is not stored."""
    placed: list[tuple[int, Declared]] = []
    groups = (
        re.fullmatch(r"(?:DEVICE_PARAMETERS|LABELS)(\w*)", name) for name in (*sections.settings, *sections.lists)
    )
    for ending in dict.fromkeys(match[1] for match in groups if match):
        group, labels = (
            sections.settings.get(f"DEVICE_PARAMETERS{ending}", {}),
            sections.lists.get(f"LABELS{ending}", []),
        )
        size = int(number(group, "NumChanThisGroup", len(labels)))
        check_size(len(placed) + max(size, 1))
        listed = [int(column) for column in sections.lists.get(f"CHAN_IN_FILE{ending}", [])]
        columns = listed or range(len(placed) + 1, len(placed) + size + 1)
        kind = "misc" if "MAG" in ending or "OTHERS" in ending else "eeg"
        unit = group.get("dataunit") or group.get("dataunits", "")
        pairs = zip(columns, labels or [""] * size, strict=False)
        placed += [(column, Declared(label, kind, unit)) for column, label in pairs]
    stored = sorted((pair for pair in placed if pair[0] > 0), key=lambda pair: pair[0])
    if [column for column, _ in stored] != list(range(1, count + 1)):
        raise Unreadable(f"its labels do not match its {count} channels. Save it from CURRY again.")
    absent = [channel.label for column, channel in placed if not column and channel.kind == "eeg"]
    has_reference = any(number(group, "NumRefChannels", 0) == 1 for group in sections.settings.values())
    return [channel for _, channel in stored], absent[0] if has_reference and len(absent) == 1 else ""


def _events(sections: Sections, rate: float) -> list[Mark]:
    remarks, marks = sections.lists.get("REMARK_LIST", []), []
    for index, line in enumerate(sections.lists.get("NUMBER_LIST", [])):
        if len(cells := line.split()) >= 6:
            remark = remarks[index] if index < len(remarks) else ""
            marks.append(Mark(int(cells[0]) / rate, remark or cells[2], max(0, int(cells[5]) - int(cells[0])) / rate))
    return marks
