"""Messages and node states as bytes: MessagePack, with each array's raw bytes inside. No pickle."""

import struct
from functools import cache
from typing import Any

import numpy as np
from msgspec import DecodeError, msgpack

from nodes.messages import MESSAGE_TYPES, Message

_ARRAY = 1
_DTYPES = [
    np.dtype(code) for code in ("<f8", "<f4", "<i8", "<i4", "<i2", "i1", "u1", "?", "<c16", "<u2", "<u4", "<u8", "<c8")
]
_CODES = {dtype: code for code, dtype in enumerate(_DTYPES)}


def _encode_numpy(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype in _CODES:
        header = struct.pack(f"<BB{value.ndim}I", _CODES[value.dtype], value.ndim, *value.shape)
        return msgpack.Ext(_ARRAY, header + value.tobytes())
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"a {type(value).__name__} cannot be stored: use numbers, text, numeric arrays, lists and dicts")


def _decode_array(code: int, data: memoryview) -> np.ndarray:
    try:
        ndim = data[1]
        shape = struct.unpack_from(f"<{ndim}I", data, 2)
        # The copy is aligned and writable, so a restored state behaves like the original.
        return np.frombuffer(data, _DTYPES[data[0]], offset=2 + 4 * ndim).reshape(shape).copy()
    except (IndexError, ValueError, struct.error) as error:
        raise DecodeError(f"malformed array: {error}") from error


encode = msgpack.Encoder(enc_hook=_encode_numpy).encode


@cache
def _decoder(kind: Any) -> msgpack.Decoder[Any]:
    return msgpack.Decoder(kind, ext_hook=_decode_array, dec_hook=lambda _, value: value)


def decode(data: Any, kind: Any) -> Any:
    """Raises `msgspec.DecodeError` unless `data` holds a `kind`."""
    return _decoder(kind).decode(data)


def pack(message: Message) -> tuple[str, bytes]:
    return message.type_name, encode(message)


def unpack(type_name: str, data: bytes) -> Message:
    if type_name not in MESSAGE_TYPES:
        raise DecodeError(f"unknown message type {type_name!r}")
    return decode(data, MESSAGE_TYPES[type_name])
