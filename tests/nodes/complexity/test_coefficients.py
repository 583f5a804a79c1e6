import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from nodes.complexity.coefficients import Totals, coefficients
from nodes.complexity.reconstruction import Reconstruction
from nodes.errors import BadInput
from nodes.messages import Channel, Signal, Window


def node_for(channels, samples, **settings):
    signal = Signal(tuple(Channel(f"E{k}", f"E{k}") for k in range(channels)), 128.0, window=samples / 128)
    return Reconstruction(Reconstruction.Settings(**settings), signal)


def measure(windows, **settings):
    """log ε and (A, B) of `windows`, which is (windows, channels, samples)."""
    node, totals = node_for(*windows.shape[1:], **settings), Totals()
    for data in windows:
        totals.add(*node.process(Window(0, 1, data[None])))
    return totals.log_errors(), coefficients(node.settings.fractions, totals.log_errors())


def fractional_brownian(hurst, shape, seed=0):
    """Exact, from the Cholesky factor of the increments' covariance."""
    lags = np.abs(np.subtract.outer(*[np.arange(shape[-1])] * 2))
    covariance = (np.abs(lags + 1) ** (2 * hurst) + np.abs(lags - 1) ** (2 * hurst)) / 2 - lags ** (2 * hurst)
    return np.cumsum(np.random.default_rng(seed).normal(size=shape) @ np.linalg.cholesky(covariance).T, axis=-1)


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.8])
def test_the_slope_of_fractional_brownian_motion_is_minus_its_exponent(hurst):
    # By self-similarity, the error across a step of 1/S samples grows as S^-H.
    motion = fractional_brownian(hurst, (12, 8, 1024))
    _, [(_, slope)] = measure(motion, fractions=(1 / 12, 1 / 16, 1 / 24, 1 / 32, 1 / 48), differences=(0,))
    assert slope == pytest.approx(-hurst, abs=0.06)


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.8])
def test_at_short_steps_the_slope_is_that_of_the_exact_interpolation_error(hurst):
    steps = np.array([2, 3, 4, 5])

    def expected(step):
        # Var[x(t) − (1 − u)·x(0) − u·x(step)] for t = u·step, from the variogram |t|^2H.
        u, p = np.arange(1, step) / step, 2 * hurst
        return np.sqrt(step**p * ((1 - u) * u**p + u * (1 - u) ** p - u * (1 - u))).mean()

    exact = np.polyfit(-np.log(steps), np.log([expected(step) for step in steps]), 1)[0]
    motion = fractional_brownian(hurst, (40, 8, 256))
    _, [(_, slope)] = measure(motion, fractions=tuple(1 / steps), degrees=(1,), differences=(0,))
    assert slope == pytest.approx(exact, abs=0.015)


def test_epsilon_adds_each_channels_best_error_relative_to_its_peak():
    rng, t = np.random.default_rng(0), np.arange(101)
    x = np.array([rng.normal(size=101), 50 * np.sin(t / 3)])  # lines rebuild the first best, and cubics the second
    log_errors, _ = measure(x[None], fractions=(0.5, 0.25), degrees=(1, 3), differences=(0,))
    for step, found in zip((2, 4), log_errors[0], strict=True):
        errors = []
        for shift in range(step):
            kept = t[shift : shift + len(t) - step + 1 : step]
            lost = np.setdiff1d(t[kept[2] : kept[-3]], kept)
            rebuilt = np.array([np.interp(lost, kept, x[0, kept]), CubicSpline(kept, x[1, kept])(lost)])
            errors.append(np.abs(rebuilt - x[:, lost]).mean(axis=1))
        peaks = np.abs(x - x.mean(axis=1, keepdims=True)).max(axis=1)
        assert np.exp(found) == pytest.approx((np.mean(errors, axis=0) / peaks).sum(), rel=1e-9)


def test_a_fault_every_16_samples_counts_alike_wherever_the_session_begins():
    x = np.random.default_rng(0).normal(size=(4, 4, 260)).cumsum(axis=2) + 20 * (np.arange(260) % 16 == 0)
    np.testing.assert_allclose(measure(x[..., 1:257])[1], measure(x[..., :256])[1], atol=0.03)


def test_a_difference_is_measured_like_a_signal():
    x = np.random.default_rng(0).normal(size=(3, 2, 128))
    x -= x.mean(axis=2, keepdims=True)
    twice_summed = np.cumsum(np.cumsum(np.pad(x, ((0, 0), (0, 0), (2, 0))), axis=2), axis=2)
    np.testing.assert_allclose(measure(twice_summed, differences=(2,))[1], measure(x, differences=(0,))[1], atol=1e-9)


@given(st.integers(0, 99), st.floats(1e-6, 1e6), st.floats(-4e4, 4e4), st.integers(1, 4))
def test_coefficients_ignore_gain_offset_channel_order_and_length(seed, gain, offset, repeats):
    x = np.random.default_rng(seed).normal(size=(2, 3, 64))
    changed = np.tile((x[:, ::-1] + offset) * gain * [[1], [-7], [0.1]], (repeats, 1, 1))
    np.testing.assert_allclose(measure(changed)[1], measure(x)[1], atol=1e-7)


def test_flat_and_missing_samples_do_no_harm():
    x = np.random.default_rng(0).normal(size=(3, 2, 128))
    assert np.isfinite(measure(0 * x)[1]).all()
    np.testing.assert_allclose(measure(np.concatenate((x, 0 * x), axis=1))[1], measure(x)[1])
    np.testing.assert_allclose(measure(np.concatenate((np.nan * x, x)))[1], measure(x)[1])


@pytest.mark.parametrize("samples", [43, 2049])
def test_windows_outside_the_limits_are_refused(samples):
    with pytest.raises(BadInput, match=rf"44 to 2048 samples.*hold {samples}.*windows\.seconds"):
        node_for(2, samples)


def test_one_fraction_is_no_line():
    with pytest.raises(ValueError, match="two different values"):
        Reconstruction.Settings(fractions=(0.5, 0.5))
