import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, resample_poly, sosfiltfilt
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from replay.recording import from_array
from replay.simulator import CHANNELS, simulate
from streamer.study.audit.duplicates import groups, overlaps
from streamer.study.audit.survey import survey

RATE = 250
DATA = simulate(0, seconds=40, artifact_every=15).data


def trace(data, rate=RATE):
    return survey(from_array(data, rate, CHANNELS[: data.shape[1]])).trace


COPIES = {
    "rescaled and inverted": (DATA * -1e-6, RATE),
    "faster": (resample_poly(DATA, 256, 125, axis=0), 512),
    "slower": (resample_poly(DATA, 95, RATE, axis=0), 95),
    "re-referenced": (DATA - DATA[:, [9]], RATE),
    "reordered": (DATA[:, ::-1], RATE),
    "fewer channels": (DATA[:, 2:], RATE),
    "filtered": (sosfiltfilt(butter(4, (1, 30), "bandpass", fs=RATE, output="sos"), DATA, axis=0), RATE),
    "noisy": (DATA + np.random.default_rng(0).normal(0, 2, DATA.shape), RATE),
    "cut and joined": (np.delete(DATA, slice(4000, 5234), axis=0), RATE),
}


@pytest.mark.parametrize("name", COPIES)
def test_a_copy_is_found_among_strangers(name):
    (found,) = overlaps([trace(simulate(1, seconds=20).data), trace(DATA), None, trace(*COPIES[name])])
    assert (found.first, found.second) == (1, 3)
    assert found.share > 0.6


@settings(max_examples=15)
@given(st.integers(0, 25 * RATE))
def test_any_crop_of_fifteen_seconds_is_found(first):
    assert len(overlaps([trace(DATA), trace(DATA[first : first + 15 * RATE])])) == 1


def test_what_different_people_share_makes_no_duplicate():
    calibration = np.outer(np.sign(np.sin(2 * np.pi * np.arange(20 * RATE) / RATE + 0.1)), np.linspace(10, 50, 19))
    people = [np.concatenate((calibration, simulate(seed, seconds=20, artifact_every=3).data)) for seed in range(6)]
    blanks = [np.full((5000, 19), value) for value in (0.0, 0.0, np.nan, np.nan)]
    assert overlaps([trace(data) for data in (*people, *blanks, DATA[:5000], DATA[5000:], DATA[:3])]) == []


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), min_size=1))
def test_groups_are_the_connected_components(pairs):
    count, parts = connected_components(coo_array((np.ones(len(pairs)), tuple(np.transpose(pairs))), shape=(12, 12)))
    expected = [np.flatnonzero(parts == part).tolist() for part in range(count)]
    assert groups(pairs) == sorted(part for part in expected if len(part) > 1)
