"""What the adapter must know of one format, and the means that the vendors' modules share."""

import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from nodes.messages import Array, Mark
from replay.readers.contents import SPLICE, Contents, Request
from replay.readers.headers import header_text
from replay.timeline import Stretch

_JITTER = 0.05  # seconds


@dataclass(frozen=True)
class Vendor:
    name: str
    open: Callable[[Request], Any]  # gives an mne.io.Raw
    mend: Callable[[Contents, Any, Path], Contents] = lambda contents, raw, path: contents
    sidecars: Callable[[Path], Iterable[Path | None]] = lambda path: ()
    needs: str | None = None  # a package of the `formats` extra


def plainly(format: str) -> Callable[[Request], Any]:
    return lambda request: open_raw(format, {request.path.name: request.path})


def open_raw(
    format: str, files: Mapping[str, Path | bytes | None], check: Callable[[Path], None] | None = None, **options: Any
) -> Any:
    """Calls `mne.io.read_raw_<format>` on the first of `files`, which are keyed by the name that mne looks for.

    mne finds a file in one spelling only, and may pass over a sidecar in another without a word. So if any has another
    name, or is given as bytes, all are linked into a folder that lasts as long as the Raw. `check` sees the file first.
    """
    import mne

    def read(path: Path) -> Any:
        if check:
            check(path)
        return getattr(mne.io, f"read_raw_{format}")(path, **options)

    present = {name: file for name, file in files.items() if file is not None}
    name, first = next(iter(present.items()))
    if isinstance(first, Path) and all(_is_at(file, first.with_name(own)) for own, file in present.items()):
        return read(first.with_name(name))
    folder = Path(tempfile.mkdtemp(prefix="eeg-streamer-"))
    try:
        for own, file in present.items():
            (folder / own).write_bytes(file) if isinstance(file, bytes) else _link(file, folder / own)
        raw = read(folder / name)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(raw, shutil.rmtree, folder, ignore_errors=True)
    return raw


def tidied(path: Path) -> Path | bytes:
    """A header of `[Section]` and `key=value` lines, in the one form that mne reads rightly."""
    lines = (re.sub(r"\s+[#;].*", "", line).strip() for line in header_text(path).split("\n"))
    tidy = "".join(f"{line}\n" for line in lines if re.fullmatch(r"\[.*\]|\w[^=]*=[^=]*", line)).encode()
    return path if tidy == path.read_bytes().replace(b"\r\n", b"\n") else tidy


def _is_at(file: Path | bytes, path: Path) -> bool:
    return isinstance(file, Path) and path.exists() and path.samefile(file)


def _link(file: Path, link: Path) -> None:
    """Windows lets few users make symbolic links, and hard links do not cross drives."""
    for make in (os.symlink, os.link):
        with suppress(OSError):
            return make(file.absolute(), link)
    shutil.copyfile(file, link)
    return None


def with_splices(contents: Contents, samples: Iterable[int]) -> Contents:
    assert contents.rate
    return replace(contents, marks=[*contents.marks, *(Mark(sample / contents.rate, SPLICE) for sample in samples)])


def timed_stretches(times: Sequence[tuple[int, float]], contents: Contents) -> list[Stretch]:
    """`times` pairs some samples with their time in seconds, which shows the pauses between them."""
    assert contents.rate
    count, rate = contents.count, contents.rate
    stretches = [Stretch(0, count, 0.0)]
    for (before, then), (sample, now) in pairwise(times):
        lost = now - then - (sample - before) / rate
        if abs(lost) > max(_JITTER, 1.5 / rate) and before < sample < count:
            stretches[-1] = stretches[-1]._replace(last=sample)
            stretches.append(Stretch(sample, count, stretches[-1].end(rate) + max(0, lost), "the recording was paused"))
    return stretches


def rescaled(contents: Contents, gains: Array, offsets: Array | float = 0.0) -> Contents:
    return replace(contents, read=lambda: ((block - offsets) * gains for block in contents.read()))
