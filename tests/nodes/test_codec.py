from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from msgspec import DecodeError

from nodes.codec import encode, pack, unpack
from nodes.messages import Samples


@given(arrays(st.sampled_from(["<f8", "<f4", "<i4", "?"]), array_shapes(min_dims=0, min_side=0)))
def test_arrays_come_back_to_the_bit(array):
    back = unpack(*pack(Samples(array.T))).data
    assert (back.dtype, back.shape, back.tobytes()) == (array.dtype, array.T.shape, array.T.tobytes())


@given(st.integers(0, 60), st.integers(0, 255))
def test_damaged_bytes_give_a_message_or_a_decode_error(position, byte):
    name, body = pack(Samples(np.ones((2, 3))))
    with suppress(DecodeError):
        assert isinstance(unpack(name, body[:position] + bytes([byte]) + body[position + 1 :]), Samples)


def test_objects_are_refused():
    with pytest.raises(TypeError, match="cannot be stored"):
        encode(np.array([object()]))
