from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import spectrogram, welch

from nodes.messages import Evidence, Gap, Rejected, Samples, Signal
from nodes.verdict.fingerprint import Fingerprint, Stretch, bands
from nodes.verdict.fitting import summarise
from nodes.verdict.profile import unpack
from replay.recording import from_array


def fingerprint(data, rate, cuts=()):
    node = Fingerprint(Fingerprint.Settings(), from_array(data, rate, "abc").signal)
    return [out for first, stop in pairwise([0, *cuts, len(data)]) for out in node.process(Samples(data[first:stop]))]


def stretches(data, rate):
    return [out for out in fingerprint(data, rate) if isinstance(out, Stretch)]


@pytest.mark.parametrize("rate", [96, 256])
def test_power_is_welchs(rate):
    data = np.random.default_rng(0).standard_normal((3 * rate, 3)).cumsum(axis=0) + 4e5
    hertz, power = welch(data[rate:], rate, nperseg=rate, detrend="linear", axis=0)
    expected = [power[(hertz >= low) & (hertz < high)].mean(axis=0) for low, high in bands(rate)]
    np.testing.assert_allclose(stretches(data, rate)[0].power, expected, rtol=1e-5)


def test_links_are_correlations_with_each_frequency_weighted_alike():
    a, b = np.random.default_rng(1).standard_normal((2, 3 * 128)).cumsum(axis=1)
    data = np.column_stack((a, -3 * a, a + b))
    spectra = spectrogram(data[128:].T, 128, "hann", 128, 64, detrend="linear", mode="complex")[2][:, 3:27]
    waves = np.concatenate((spectra.real, spectra.imag), axis=1).transpose(1, 0, 2)
    pooled = sum(wave @ wave.T / np.sum(wave**2) for wave in waves)
    expected = pooled / np.sqrt(np.outer(np.diag(pooled), np.diag(pooled)))
    np.testing.assert_allclose(stretches(data, 128)[0].links, expected[np.triu_indices(3, 1)], rtol=1e-5)


@given(st.lists(st.integers(0, 700), max_size=12))
def test_a_note_comes_just_before_its_last_sample_and_samples_pass_unchanged(cuts):
    data = np.random.default_rng(2).standard_normal((700, 3))
    out = fingerprint(data, 100, sorted(cuts))
    sent = np.cumsum([len(one.data) if isinstance(one, Samples) else 0 for one in out])
    assert [(sent[k], one.end) for k, one in enumerate(out) if isinstance(one, Stretch)] == [
        (299, 3),
        (499, 5),
        (699, 7),
    ]
    np.testing.assert_array_equal(np.concatenate([one.data for one in out if isinstance(one, Samples)]), data)


def test_flat_signal_is_measured_and_nan_costs_one_stretch():
    data = np.zeros((700, 3))
    data[350, 1] = np.nan
    found = stretches(data, 100)
    assert [one.end for one in found] == [3, 7]
    assert all((one.power == 0).all() and (one.links == 0).all() for one in found)


def test_only_stretches_in_windows_that_passed_are_summarised():
    def stretch(start, decibels):
        return Stretch(start, start + 2, np.full((1, 2), 10 ** (decibels / 10)), np.zeros(1))

    window = Evidence(0, None, 0)  # any message that is no note stands for a window that passed
    session = [
        *(stretch(1, 10), stretch(3, 20), window),
        *(stretch(5, 90), stretch(7, 90), Rejected(5.5, 10, "blink", False)),
        *(stretch(9, 90), stretch(11, 30), window),
        *(stretch(13, 90), Gap(15, 20, "lost"), window, stretch(21, 90)),
    ]
    whole, _ = unpack(summarise([session], Signal((), 100)))
    assert whole.count == 3
    np.testing.assert_allclose(whole.power / whole.count, 20)
