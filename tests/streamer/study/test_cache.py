import os
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer.study import cache


@given(st.binary(max_size=200), st.data())
def test_an_entry_comes_back_whole_or_not_at_all(payload, data):
    key = cache.key_of("damage", payload)
    cache.store(key, payload)
    assert cache.fetch(key) == payload
    (path,) = cache.folder().glob(f"{key}*")
    stored = bytearray(path.read_bytes())
    place = data.draw(st.integers(0, len(stored) - 1))
    stored[place] ^= 1
    for damaged in (stored, stored[:place]):
        path.write_bytes(damaged)
        assert cache.fetch(key) is None


@pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps a user's cache folder private itself")
def test_entries_are_for_the_owner_alone(fresh_cache):
    cache.store(cache.key_of(1), b"a patient's features")
    assert [path.stat().st_mode & 0o077 for path in (fresh_cache, *fresh_cache.iterdir())] == [0, 0]


def test_a_cache_that_cannot_be_written_is_no_error(fresh_cache):
    fresh_cache.write_text("a file where the folder should be")
    cache.store(cache.key_of(1), b"data")
    cache.trim()
    assert cache.fetch(cache.key_of(1)) is None


def test_trimming_drops_the_least_recently_used_and_no_other_file(fresh_cache):
    keys = [cache.key_of(number) for number in range(4)]
    for age, key in enumerate(keys):
        cache.store(key, bytes(1000))
        os.utime(next(fresh_cache.glob(f"{key}*")), (age, age))
    (fresh_cache / "mine.features").write_bytes(bytes(9000))
    cache.fetch(keys[0])
    cache.trim(2500)
    assert [cache.fetch(key) is not None for key in keys] == [True, False, False, True]
    assert (fresh_cache / "mine.features").exists()
