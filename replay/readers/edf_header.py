"""The header of EDF and BDF files: Kemp et al. 1992, and Kemp and Olivan 2003 for EDF+."""

import math
from dataclasses import dataclass
from pathlib import Path

from replay.readers.contents import Unreadable, check_size

WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)  # of a signal's fields


@dataclass(frozen=True)
class EdfSignal:
    label: str
    unit: str
    gain: float | None  # None if the header's ranges are empty or unreadable
    offset: float
    first: int  # its place in a record, in samples
    samples: int  # in a record

    @property
    def is_annotations(self) -> bool:
        return self.label.casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Header:
    format: str  # EDF, EDF+C, EDF+D, or the same of BDF
    width: int  # bytes a sample
    size: int  # bytes before the first record
    claimed_records: int  # -1 if the recording was never closed
    record_seconds: float
    signals: tuple[EdfSignal, ...]

    @property
    def record_bytes(self) -> int:
        return self.width * sum(signal.samples for signal in self.signals)


def is_edf(head: bytes) -> bool:
    return head.startswith((b"0       ", b"\xffBIOSEMI"))


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        fixed = file.read(256)
        if len(fixed) < 256 or not (is_edf(fixed) or text(fixed[:8]) == "0"):
            raise Unreadable("it does not begin with an EDF or BDF header. Copy or export it again.")
        count = _whole(fixed[252:256], "number of signals")
        check_size(count)
        block = file.read(256 * count)
    if len(block) < 256 * count:
        raise Unreadable("it is cut short inside its header, and holds no samples. Copy or export it again.")
    if (size := _whole(fixed[184:192], "header size")) != 256 * (count + 1):
        raise Unreadable(f"its header is damaged: {count} signals do not take {size} bytes. Export it again.")
    starts = [count * sum(WIDTHS[:k]) for k in range(len(WIDTHS))]
    signals, first = [], 0
    for k in range(count):
        fields = [block[start + k * width :][:width] for start, width in zip(starts, WIDTHS, strict=True)]
        signals.append(_signal(fields, first))
        first += signals[-1].samples
    family, variant = "BDF" if fixed[0] == 0xFF else "EDF", text(fixed[195:197])
    return Header(
        family + (variant if variant in ("+C", "+D") else ""),
        3 if family == "BDF" else 2,
        size,
        _whole(fixed[236:244], "number of records"),
        _number(fixed[244:252], "record length"),
        tuple(signals),
    )


def _signal(fields: list[bytes], first: int) -> EdfSignal:
    label, unit = text(fields[0]), text(fields[2].replace(b"\x83\xca", b"u"))  # Shift JIS has its own micro sign
    if (samples := _whole(fields[8], f"samples a record of {label!r}")) < 0:
        raise Unreadable(f"its header is damaged: {label!r} has {samples} samples a record. Export it again.")
    if (blank := EdfSignal(label, unit, None, 0.0, first, samples)).is_annotations:
        return blank
    try:
        low, high, digital_low, digital_high = (_number(field, "range") for field in fields[3:7])
    except Unreadable:  # one odd channel must not cost the others
        return blank
    if low == high or digital_low == digital_high:
        return blank
    gain = (high - low) / (digital_high - digital_low)
    return EdfSignal(label, unit, gain, low - gain * digital_low, first, samples)


def text(field: bytes) -> str:
    """The standard says ASCII padded with spaces; real files hold UTF-8, Latin-1 and NUL bytes."""
    field = field.partition(b"\0")[0]
    try:
        return field.decode().strip()
    except UnicodeDecodeError:
        return field.decode("latin-1").strip()


def _number(field: bytes, what: str) -> float:
    try:
        value = float(text(field).replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e30:
        raise Unreadable(f"its header is damaged: the {what} is {text(field)!r}. Copy or export it again.")
    return value


def _whole(field: bytes, what: str) -> int:
    if not (value := _number(field, what)).is_integer():
        raise Unreadable(f"its header is damaged: the {what} is {value:g}. Copy or export it again.")
    return int(value)
