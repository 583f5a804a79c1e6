"""`_channels.tsv`: each channel's name, type, unit and reference."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from msgspec import structs

from nodes.channels.labels import is_dummy, read_label, read_reference
from nodes.channels.resolve import Declared
from nodes.channels.units import microvolts
from nodes.text import some
from replay.numerals import number_or_nan
from replay.readers.contents import Contents

Row = dict[str, str]


def with_channels(contents: Contents, file: str, rows: list[Row]) -> Contents:
    """The recording's own labels and units stand, since they were written with its samples."""
    if not (rows := [row for row in rows if "name" in row]):
        return contents
    declared, notes, faults = list(contents.declared), list[str](), list[str]()
    own, listed = [_identity(channel.label) for channel in declared], [_identity(row["name"]) for row in rows]
    if len(rows) == len(declared) and _only_numbers_them(declared, rows):
        declared = [structs.replace(channel, label=row["name"]) for channel, row in zip(declared, rows, strict=True)]
        notes.append(f"The channels' names are those of {file}, in its order.")
    elif own != listed:
        faults += _name_faults(declared, rows)
        by_name = dict(zip(listed, rows, strict=True))
        rows = [by_name.get(name, {}) for name in own]
    faults += _value_faults(declared, rows, contents.rate)
    if bad := [row["name"] for row in rows if row.get("status", "").casefold() == "bad"]:
        notes.append(f"{file} marks {', '.join(bad)} as bad. We read them like the rest.")
    references = {row["reference"] for row in rows if "reference" in row and row.get("type", "").upper() == "EEG"}
    reference = references.pop() if len(references) == 1 else ""
    contents = replace(
        contents,
        declared=[
            structs.replace(channel, kind=row.get("type", channel.kind), unit=channel.unit or row.get("units", ""))
            for channel, row in zip(declared, rows, strict=True)
        ],
        notes=[*contents.notes, *notes],
        warnings=[*contents.warnings, *(f"{file} disagrees with it: {fault}" for fault in faults)],
    )
    return with_reference(contents, file, reference)


def with_reference(contents: Contents, file: str, reference: str) -> Contents:
    if not (stated := read_reference(reference)):
        return contents
    if not (own := read_reference(contents.reference)):
        return replace(contents, reference=reference)
    clash = f"{file} disagrees with it: the reference is {reference} there, but {contents.reference} is used."
    return replace(contents, warnings=[*contents.warnings, *[clash] * (own != stated)])


def _identity(label: str) -> str:
    """`EEG T3-Ref` and `T7` are one channel."""
    reading = read_label(label)
    return reading.electrode or reading.text.casefold().removeprefix("eeg ")


def _only_numbers_them(declared: Sequence[Declared], rows: Sequence[Row]) -> bool:
    """Whether the recording's labels say nothing that the rows' names could contradict."""
    if not any(channel.label for channel in declared):
        return True
    has_electrodes = any(read_label(channel.label).electrode for channel in declared)
    return not has_electrodes and any(read_label(row["name"]).electrode for row in rows)


def _name_faults(declared: Sequence[Declared], rows: Sequence[Row]) -> Iterator[str]:
    own = {_identity(channel.label): channel.label for channel in declared if not is_dummy(channel.label)}
    listed = {_identity(row["name"]): row["name"] for row in rows if not is_dummy(row["name"])}
    advice = "The recording's labels are used; if they are wrong, pass --channels."
    # Converters leave out a trigger channel once they have made events of it.
    unlisted = [label for name, label in own.items() if name not in listed and read_label(label).kind != "trigger"]
    absent = [label for name, label in listed.items() if name not in own]
    if parts := [f"{verb} {some(labels)}" for verb, labels in (("lacks", unlisted), ("adds", absent)) if labels]:
        yield f"it {' and '.join(parts)}. {advice}"
    pairs = zip((name for name in own if name in listed), (name for name in listed if name in own), strict=True)
    if moved := [f"{listed[theirs]} for {own[ours]}" for ours, theirs in pairs if ours != theirs]:
        yield f"in its order it has {some(moved)}. {advice}"


def _value_faults(declared: Sequence[Declared], rows: Sequence[Row], rate: float | None) -> Iterator[str]:
    eeg = [(channel, row) for channel, row in zip(declared, rows, strict=True) if row.get("type", "").upper() == "EEG"]
    for channel, row in eeg:
        ours, theirs = microvolts(channel.unit), microvolts(row.get("units", ""))
        if ours and theirs and ours != theirs:
            yield f"{channel.label} is in {row['units']} there, but {channel.unit} is used. If wrong, pass --unit."
            break
    stated = [number_or_nan(row.get("samplingfrequency", "")) for _, row in eeg]
    if rate and stated and not any(math.isnan(value) or math.isclose(value, rate, rel_tol=1e-3) for value in stated):
        yield f"the rate is {stated[0]:g} Hz there, but {rate:g} Hz is used."
