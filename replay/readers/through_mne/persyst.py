"""Persyst: a text layout (.lay) and samples (.dat)."""

from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path, PureWindowsPath
from typing import Any

from nodes.channels.resolve import Declared
from nodes.messages import Mark
from replay.paths import beside
from replay.readers.contents import Contents, Request, Unreadable, check_size
from replay.readers.headers import Sections, number, pairs, read_sections, settings
from replay.readers.through_mne.vendor import Vendor, open_raw, timed_stretches
from replay.timeline import Stretch, time_of

_PATIENT = ["[Patient]", "Sex=X", "Hand=X", "BirthDate=01/01/00", "TestDate=2000.01.01", "TestTime=00:00:00"]


def _sidecars(path: Path) -> tuple[Path | None]:
    """People rename the pair, and leave the old name in the layout."""
    named = settings(read_sections(path), "fileinfo").get("file", "")
    return (beside(path, PureWindowsPath(named).name, path.stem + ".dat"),)


def _open(request: Request) -> Any:
    path, sections = request.path, read_sections(request.path)
    info, (data,) = settings(sections, "fileinfo"), _sidecars(path)
    if not info:
        raise Unreadable("it is not a Persyst layout: [FileInfo] is missing. Copy or export it again.")
    if (kind := info.get("filetype") or "Interleaved").casefold() != "interleaved" or number(info, "HeaderLength", 0):
        raise Unreadable(f"it is Persyst's layout for another kind of file ({kind}). Name that file, or export EDF.")
    if data is None:
        raise Unreadable(f"its samples, {info.get('file', path.stem + '.dat')!r}, are not beside it. Copy them too.")
    try:
        if path.read_bytes().isascii():  # mne decodes it as the locale has it
            return open_raw("persyst", {path.stem + ".lay": path})
    except (ValueError, RuntimeError, KeyError, TypeError, OSError, NameError):
        pass
    return open_raw("persyst", {"tidy.lay": _tidied(sections), "tidy.dat": data})


def _tidied(sections: Sections) -> bytes:
    """mne fails on a patient's missing details, an unusual date, a repeated label or a Windows path."""
    info = settings(sections, "fileinfo")
    check_size(count := int(number(info, "WaveformCount")))
    lines = ["[FileInfo]", "File=tidy.dat", f"WaveformCount={count}", f"DataType={number(info, 'DataType'):g}"]
    lines += [f"{key}={number(info, key)}" for key in ("SamplingRate", "Calibration")]
    lines += [*_PATIENT, "[ChannelMap]", *(f"{k}={k}" for k in range(1, count + 1)), "[Comments]"]
    lines += [line for line in sections.get("comments", ()) if line.count(",") >= 4]
    return "\n".join(lines).encode("ascii", "xmlcharrefreplace")


def _mend(contents: Contents, raw: Any, path: Path) -> Contents:
    """mne takes the labels in the order of their lines, and closes the pauses that [SampleTimes] shows."""
    assert contents.rate
    sections, rate, warnings = read_sections(path), contents.rate, list(contents.warnings)
    labels = {int(column): label for label, column in pairs(sections, "channelmap")}
    times = sorted((int(sample), float(t.replace(",", "."))) for sample, t in pairs(sections, "sampletimes"))
    days = accumulate((later < earlier - 43200 for (_, earlier), (_, later) in pairwise(times)), initial=0)  # midnights
    stretches = timed_stretches([(n, t + 86400 * day) for (n, t), day in zip(times, days, strict=False)], contents)
    data = _sidecars(path)[0]
    if data and data.stem.casefold() != path.stem.casefold() and (own := beside(path, path.stem + ".dat")):
        warnings.append(f"its layout names {data.name}, which we read, although {own.name} is there too.")
    return replace(
        contents,
        declared=[Declared(labels.get(k, ""), unit="uV") for k in range(1, len(contents.declared) + 1)],
        stretches=stretches,
        marks=[_on_timeline(mark, stretches, rate) for mark in contents.marks],
        warnings=warnings,
    )


def _on_timeline(mark: Mark, stretches: list[Stretch], rate: float) -> Mark:
    """Comments are timed by the stored samples."""
    start = time_of(stretches, mark.t * rate + 1e-6, rate) - 1e-6 / rate
    stop = time_of(stretches, (mark.t + mark.seconds) * rate - 1e-6, rate) + 1e-6 / rate
    return Mark(round(start, 9), mark.text, round(stop - start, 9) if mark.seconds else 0.0)


PERSYST = Vendor("Persyst", _open, _mend, _sidecars)
