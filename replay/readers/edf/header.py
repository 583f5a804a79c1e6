"""The header of EDF and BDF files: Kemp et al. 1992, and Kemp and Olivan 2003 for EDF+.

A field that the samples do not depend on may hold anything, and one that the file's size settles may be wrong.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from replay.encoding import decode_all
from replay.readers.contents import Unreadable, check_size

WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)  # of a signal's fields


@dataclass(frozen=True)
class EdfSignal:
    label: str
    unit: str
    first: int  # its place in a record, in samples
    samples: int  # in a record
    gain: float | None = None  # None if the header's ranges are empty or unreadable
    offset: float = 0.0
    is_unsigned: bool = False  # against the standard, its range is 0 to 65535

    @property
    def is_annotations(self) -> bool:
        return bool(re.fullmatch(r"[eb]df\+?[ _]*annotations?", self.label, re.IGNORECASE))


@dataclass(frozen=True)
class Header:
    format: str  # EDF, EDF+C, EDF+D, or the same of BDF
    width: int  # bytes a sample
    size: int  # bytes before the first record
    claimed_records: int  # -1 if the recording was never closed
    record_seconds: float
    signals: tuple[EdfSignal, ...]
    warnings: tuple[str, ...]

    @property
    def record_bytes(self) -> int:
        return self.width * sum(signal.samples for signal in self.signals)


def is_edf(head: bytes) -> bool:
    """Whether the first 256 bytes of a file of any name are plainly such a header."""
    return head.startswith((b"0       ", b"\xffBIOSEMI")) and b"\n" not in head and head[252:256].strip().isdigit()


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        fixed = file.read(256)
        if len(fixed) < 256 or not _number(fixed[252:]).is_integer():
            raise Unreadable("it does not begin with an EDF or BDF header. Copy or export it again.")
        check_size(count := int(_number(fixed[252:])))
        block = file.read(256 * count)
    if len(block) < 256 * count:
        raise Unreadable("it is cut short inside its header, and holds no samples. Copy or export it again.")
    starts = [count * sum(WIDTHS[:k]) for k in range(len(WIDTHS))]
    fields = [
        [block[start + k * width :][:width] for k in range(count)] for start, width in zip(starts, WIDTHS, strict=True)
    ]
    warnings: list[str] = []
    # Shift JIS and Latin-1 each have a micro sign, which says nothing of the other letters.
    units = [re.sub(rb"(\x83\xca|\xc2?\xb5)(?= ?[Vv])", b"u", _trimmed(field)) for field in fields[2]]
    words = decode_all([*map(_trimmed, fields[0]), *units], warnings)
    sizes = [_number(field) for field in fields[8]]
    for label, field, size in zip(words, fields[8], sizes, strict=False):
        if not size.is_integer() or size < 0:
            raise Unreadable(f"its header is damaged: {label!r} has {_shown(field)} samples a record. Export it again.")
    claimed = int(claim) if (claim := _number(fixed[236:244])).is_integer() else -1
    size, width = _layout(fixed, count, int(sum(sizes)), claimed, path.stat().st_size)
    signals, first = [], 0
    for k, samples in enumerate(map(int, sizes)):
        scaling = _scaling([column[k] for column in fields[3:7]], width)
        signals.append(EdfSignal(words[k], words[count + k], first, samples, *scaling))
        first += samples
    variant = re.search(rb"DF(\+[CD])", fixed[192:236].upper())
    format = ("BDF" if width == 3 else "EDF") + (variant[1].decode() if variant else "")
    seconds = _number(fixed[244:252])
    return Header(
        format, width, size, claimed, 0.0 if math.isnan(seconds) else seconds, tuple(signals), tuple(warnings)
    )


def _layout(fixed: bytes, count: int, samples: int, records: int, file_size: int) -> tuple[int, int]:
    """Where the records begin, and the bytes in a sample."""
    proper, stated = 256 * (count + 1), _number(fixed[184:192])
    hinted = b"BIOSEMI" in fixed[:8] or fixed[192:236].startswith((b"24BIT", b"BDF"))
    width = 3 if fixed[0] == 0xFF or (hinted and file_size != proper + 2 * records * samples) else 2
    if stated == proper or math.isnan(stated):
        return proper, width
    for size in (proper, max(proper, int(stated))):
        held, spare = divmod(file_size - size, max(1, samples * width))
        if not spare and (held == records or records < 1):
            return size, width
    raise Unreadable(f"its header is damaged: {count} signals do not take {stated:g} bytes. Export it again.")


def _scaling(ranges: list[bytes], width: int) -> tuple[float | None, float, bool]:
    """A signal's gain and offset, and whether its samples are unsigned."""
    low, high, digital_low, digital_high = map(_number, ranges)
    if math.isnan(low + high + digital_low + digital_high) or low == high or digital_low == digital_high:
        return None, 0.0, False  # one odd channel must not cost the others
    gain = (high - low) / (digital_high - digital_low)
    return gain, low - gain * digital_low, width == 2 and digital_low >= 0 and 32768 < digital_high <= 65536


def _trimmed(field: bytes) -> bytes:
    """The standard pads with spaces on the right; real files have NUL bytes, and pad on the left too."""
    return field.lstrip(b"\0 ").partition(b"\0")[0].strip()


def _shown(field: bytes) -> str:
    return repr(_trimmed(field).decode("latin-1"))


def _number(field: bytes) -> float:
    """NaN if the field holds none."""
    try:
        value = float(re.sub(rb"^([-+]) +| *s$", rb"\1", _trimmed(field)).replace(b",", b"."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e30 else math.nan
