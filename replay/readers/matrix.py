"""A bare matrix, as in a NumPy .npy file, which says nothing of itself."""

import math
from collections.abc import Sequence

from numpy.lib import format as npy

from nodes.channels.resolve import Declared
from nodes.hints import Hints
from replay.readers.binary import by_channel, by_sample
from replay.readers.contents import Contents, Request, Unreadable, check_size


def read(request: Request) -> Contents:
    path = request.path
    with path.open("rb") as file:
        header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, by_columns, dtype = header(file)
        offset = file.tell()
    if dtype.kind not in "iuf":
        raise Unreadable(f"it holds {dtype.name} values, not real numbers. Save the signal as one matrix of numbers.")
    if path.stat().st_size - offset < math.prod(shape) * dtype.itemsize:
        raise Unreadable(f"it is cut short of the shape {shape} that its header claims. Copy it again.")
    shape = (1, 1, *(size for size in shape if size != 1))[-max(2, sum(size != 1 for size in shape)) :]
    sideways, declared, note = oriented(shape, request.hints)
    layout, count = by_channel if sideways != by_columns else by_sample, shape[sideways]
    return Contents(
        "NumPy", declared, None, count, lambda: layout(path, dtype, len(declared), count, offset), notes=[note]
    )


def oriented(
    shape: Sequence[int], hints: Hints, labels: Sequence[str] = (), unit: str = ""
) -> tuple[bool, list[Declared], str]:
    """Whether channels run along the rows; the channels; and a sentence that says so."""
    if len(shape) != 2:
        raise Unreadable(f"its array has the shape {tuple(shape)}. Save one unbroken signal, channels by samples.")
    if shape[0] == shape[1]:
        raise Unreadable(f"its matrix is {shape[0]} by {shape[1]}, so channels cannot be told from samples. Save more.")
    count = next((len(names) for names in (labels, hints.channels) if names and len(names) in shape), min(shape))
    check_size(count)
    sideways = shape[0] == count
    declared = [Declared(label, unit=unit) for label in (labels if len(labels) == count else [""] * count)]
    return sideways, declared, f"Its {count} {'rows' if sideways else 'columns'} are taken as the channels."
