"""A record's framing. docs/records.md describes the format."""

import os
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

MAGIC = b"EEGSREC\n"
VERSION = 1
PREAMBLE = struct.Struct("<8sI")  # magic, version
_SYNC = b"\xe5BLK"
_HEAD = struct.Struct("<4scQdII")  # sync, kind, index, t, payload's length, payload's CRC
_HEAD_SIZE = _HEAD.size + 4  # and the head's own CRC, so that a damaged length is not taken for a cut
_MAX_PAYLOAD = 1 << 28


class Block(NamedTuple):
    kind: bytes  # DAMAGE stands for bytes that failed their checksum
    number: int  # how many of the session's events came before
    t: float  # session time when it was written
    payload: bytes
    start: int  # in the file
    end: int


DAMAGE = b"!"


def frame(kind: bytes, number: int, t: float, payload: bytes) -> bytes:
    head = _HEAD.pack(_SYNC, kind, number, t, len(payload), zlib.crc32(payload))
    return head + zlib.crc32(head).to_bytes(4, "little") + payload


def read_blocks(file: BinaryIO, position: int = PREAMBLE.size) -> Iterator[Block]:
    """Every whole block from `position` on. A block that the end of the file cuts short is left out."""
    size = 0
    file.seek(position)
    while len(head := file.read(_HEAD_SIZE)) == _HEAD_SIZE:
        _, kind, number, t, length, crc = _HEAD.unpack_from(head)
        sound, end = _sound(head) and length <= _MAX_PAYLOAD, position + _HEAD_SIZE + length
        if end > size:  # it may have grown
            size = file.seek(0, os.SEEK_END)
            file.seek(position + _HEAD_SIZE)
        if sound and end <= size and zlib.crc32(payload := file.read(length)) == crc:
            block = Block(kind, number, t, payload, position, end)
        else:
            block = Block(DAMAGE, 0, 0.0, b"", position, _next_head(file, position + 1, size))
            if sound and end > size == block.end:
                return  # had a block followed, the length would have been false
        yield block
        position = block.end


def _sound(head: bytes) -> bool:
    return head.startswith(_SYNC) and zlib.crc32(head[:-4]) == int.from_bytes(head[-4:], "little")


def _next_head(file: BinaryIO, position: int, size: int) -> int:
    """Moves to the next place where a block begins, or else to the end."""
    while True:
        file.seek(position)
        data, found = file.read(max(0, min(1 << 16, size - position))), -1
        while (found := data.find(_SYNC, found + 1)) >= 0:
            if _sound(data[found : found + _HEAD_SIZE]):
                return file.seek(position + found)
        if len(data) < 1 << 16:
            return file.seek(size)
        position += len(data) - _HEAD_SIZE
