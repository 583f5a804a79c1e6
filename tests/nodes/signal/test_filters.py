"""The resampler, the filter bank and the windows, against scipy and known answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, firwin, iirnotch, minimum_phase, sosfilt, sosfilt_zi, sosfreqz

from nodes.errors import BadInput
from nodes.messages import Channel, Gap, Samples, Signal
from nodes.signal import design
from nodes.signal.bands import Bands
from nodes.signal.resample import Resample
from nodes.signal.windows import Windows

NOISE = np.random.default_rng(0).normal(0, 20, (3000, 2))


def make(cls, source_rate, **settings):
    return cls(cls.Settings(**settings), Signal((Channel("a", "a"), Channel("b", "b")), source_rate))


def through(node, *chunks):
    return np.concatenate([out.data for chunk in chunks for out in node.process(Samples(chunk))])


def test_the_bank_is_scipys_butterworth_started_from_the_first_sample():
    x, edges = NOISE + 4e5, ((3.0, 8.0), (28.0, 50.0))
    expected = []
    for band in edges:
        sos = butter(5, band, "bandpass", fs=250, output="sos")
        expected.append(sosfilt(sos, x, axis=0, zi=sosfilt_zi(sos)[:, :, None] * x[0])[0])
    np.testing.assert_allclose(through(make(Bands, 250, edges=edges), x), np.hstack(expected), atol=1e-6)


def test_nan_spoils_its_own_samples_of_its_own_channel_alone():
    x = NOISE.copy()
    x[500:512, 0] = np.nan
    y, clean = through(make(Bands, 250), x), through(make(Bands, 250), NOISE)
    assert np.array_equal(np.isnan(y), np.isnan(x))
    assert np.array_equal(y[:, 1], clean[:, 1])
    np.testing.assert_allclose(y[2000:], clean[2000:], atol=1e-6)


def test_bands_are_clipped_below_the_nyquist_frequency():
    assert make(Bands, 95, edges=((8, 12), (28, 50), (60, 80))).output.bands == ((8, 12), (28, 42.75))
    with pytest.raises(BadInput, match="Nyquist"):
        make(Bands, 95, edges=((60, 80),))


def test_the_notch_removes_mains():
    hum = np.sin(2 * np.pi * 50 * np.arange(3000) / 250)[:, None] * np.ones(2)
    assert through(make(Bands, 250, edges=((1, 100),), notch=(50,)), hum)[2000:].std() < 1e-3


@pytest.mark.parametrize(("source", "rate"), [(1000, 256), (500, 95), (252.6, 250), (128, 256)])
def test_the_resampler_keeps_the_band_and_removes_what_would_alias(source, rate):
    def gain(frequency):
        x = 4e5 + np.sin(2 * np.pi * frequency * np.arange(round(20 * source)) / source)[:, None] * np.ones(2)
        y = through(make(Resample, source, rate=rate), x)
        assert len(y) == 20 * rate
        return y[rate:].std() * np.sqrt(2)

    assert [gain(f) for f in (10, 0.44 * min(source, rate))] == pytest.approx([1, 1], abs=2e-3)
    assert source < 1.2 * rate or gain(0.56 * rate) < 1e-3


@given(st.lists(st.integers(0, 3000), max_size=6), st.sampled_from([95.0, 256.0, 1000.0]))
def test_chunks_change_no_bit(cuts, rate):
    for cls, settings in ((Resample, {"rate": rate}), (Bands, {})):
        chunked = through(make(cls, 250, **settings), *np.split(NOISE, sorted(cuts)))
        assert np.array_equal(chunked, through(make(cls, 250, **settings), NOISE))


def test_windows_leave_out_the_settling_time_and_begin_again_after_a_gap():
    node = make(Windows, 100, seconds=2, settle=1)
    before = list(node.process(Samples(NOISE[:650])))
    node.gap(Gap(6.5, 10.0, "lost"))
    after = list(node.process(Samples(NOISE[650:1000])))
    assert [(w.start, w.end) for w in before + after] == [(1, 3), (3, 5), (11, 13)]
    assert np.array_equal(after[0].data[0], NOISE[750:950].T)


@given(st.integers(1, 12), st.floats(0.1, 40), st.floats(1.05, 400), st.sampled_from([128, 500, 5000]))
def test_the_designs_respond_as_scipys(order, low, ratio, rate):
    def response(sos):
        return sosfreqz(np.atleast_2d(sos), np.geomspace(0.01, rate / 2, 200), fs=rate)[1]

    high = min(low * ratio, 0.45 * rate)
    theirs = butter(order, (low, high), "bandpass", fs=rate, output="sos")
    np.testing.assert_allclose(response(design.butterworth(order, low, high, rate)), response(theirs), atol=1e-5)
    np.testing.assert_allclose(design.notch(low, 30, rate), np.concatenate(iirnotch(low, 30, rate)))


@pytest.mark.parametrize(("order", "edges", "rate"), [(12, (0.1, 200), 5000), (12, (8, 9), 5000), (5, (0.5, 55), 128)])
def test_extreme_filters_lose_no_precision(order, edges, rate):
    x = np.tile(NOISE, (10, 1))
    expected = sosfilt(butter(order, edges, "bandpass", fs=rate, output="sos"), x - x[0], axis=0)
    np.testing.assert_allclose(through(make(Bands, rate, edges=(edges,), order=order), x), expected, atol=1e-5)


def test_the_low_pass_is_scipys_minimum_phase_filter():
    theirs = minimum_phase(firwin(193, 1 / 4, window=("kaiser", 7.0)), n_fft=8192, half=False)
    np.testing.assert_allclose(design.minimum_phase_low_pass(193, 1 / 4, 7.0), theirs, atol=1e-3)


@pytest.mark.parametrize(("source", "rate"), [(128, 128), (250, 250), (256, 95), (252.6, 256), (1000, 128)])
def test_highest_passes_the_eeg_whole_and_stops_the_mains_at_any_rates(source, rate):
    def gain(hertz):
        wave = np.sin(2 * np.pi * hertz * np.arange(round(12 * source)) / source + 1)
        out = through(make(Resample, source, rate=rate, highest=44), np.c_[wave, wave])[2 * rate :][: 10 * rate, 0]
        return out.std() * np.sqrt(2)

    assert [gain(hertz) for hertz in (2, 20, 43)] == pytest.approx([1, 1, 1], abs=0.005)
    assert max(gain(hertz) for hertz in (49.7, 50, 50.2, 59.8, 60.2, 100, 120) if hertz < source / 2) < 3e-4


def test_a_notch_lets_a_fifth_of_a_hum_through_that_is_a_little_off():
    assert abs(sosfreqz([design.notch(50, 30, 256)], [50.2], fs=256)[1][0]) > 0.2
