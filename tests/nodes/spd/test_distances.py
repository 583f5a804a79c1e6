import json
import os
import subprocess
import sys
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.geometry.distance import pairwise_distance

from streamer import BadInput, squared_distances

METRICS = ("riemann", "logeuclid")
SPECTRA = {
    "spread": lambda n, top: np.geomspace(1, top, n),
    "one large": lambda n, top: np.r_[top, np.ones(n - 1)],
    "one small": lambda n, top: np.r_[1, np.full(n - 1, top)],
    "two clusters": lambda n, top: np.where(np.arange(n) % 2, 1, top),
}


def spd(seed, count, n, condition=100.0, spectrum="spread"):
    bases = np.linalg.qr(np.random.default_rng(seed).standard_normal((count, n, n)))[0]
    matrices = (bases * SPECTRA[spectrum](n, condition)) @ bases.transpose(0, 2, 1)
    return (matrices + matrices.transpose(0, 2, 1)) / 2


def assert_within_promise(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9)


def exact(x, y):
    """Σ log² λ(x⁻¹y) in 80 digits: each λ by bisection, counting the negative pivots of y − λx."""

    def below(value):
        rows = [
            [Decimal(b) - value * Decimal(a) for a, b in zip(*pair, strict=True)] for pair in zip(x, y, strict=True)
        ]
        for k, pivot_row in enumerate(rows):
            for row in rows[k + 1 :]:
                row[:] = [a - row[k] / pivot_row[k] * b for a, b in zip(row, pivot_row, strict=True)]
        return sum(row[k] < 0 for k, row in enumerate(rows))

    total = 0
    with localcontext(prec=80):
        for k in range(len(x)):
            low, high = -70.0, 71.0
            while high - low > 1e-10:
                middle = (low + high) / 2
                low, high = (low, middle) if below(Decimal(np.exp(middle))) > k else (middle, high)
            total += low**2
    return total


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 18, 19, 20, 62])
def test_matches_pyriemann_at_scales_1e12_apart(n, metric):
    X = np.concatenate([spd(k, 1, n, 1e4, name) * 1e-6 for k, name in enumerate(SPECTRA)])
    Y = np.concatenate([spd(9 + k, 5, n, 1e4, name) for k, name in enumerate(SPECTRA)])
    Y *= np.resize([1e-6, 1e6, 1], len(Y))[:, None, None]
    assert_within_promise(squared_distances(X, Y, metric), pairwise_distance(X, Y, metric, squared=True))


@given(st.lists(st.floats(-40, 40), min_size=1, max_size=24), st.sampled_from([1e-6, 1e-3, 0.1, 0.4, 1]))
def test_diagonal_matrices_give_their_squared_logarithms(logs, size):
    logs = size * np.array(logs)
    for metric in METRICS:
        assert_within_promise(squared_distances([np.eye(len(logs))], [np.diag(np.exp(logs))], metric), logs @ logs)


@given(st.integers(0, 1000), st.integers(2, 12), st.floats(1, 1e4), st.sampled_from(list(SPECTRA)))
def test_is_an_affine_invariant_metric(seed, n, condition, spectrum):
    X = spd(seed, 4, n, condition, spectrum)
    squares = squared_distances(X, X)
    assert (squares >= 0).all()
    assert_within_promise(squares.diagonal(), 0)
    assert_within_promise(squares, squares.T)
    mixing = spd(seed + 1, 1, n, 5)[0] @ np.tri(n)
    for image in (mixing @ X @ mixing.T, np.linalg.inv(X)):
        assert_within_promise(squared_distances(image, image), squares)
    d = np.sqrt(squares)
    assert (d[:, None] <= d[:, :, None] + d + 1e-4).all()


@pytest.mark.parametrize("condition", [1e6, 1e9, 1e13])
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_ill_conditioned_pairs_match_exact_arithmetic(condition, spectrum):
    x, y = spd(0, 2, 5, condition, spectrum)
    inverse = np.linalg.inv(x)
    others = [y, x + 0.1 * np.eye(5), (inverse + inverse.T) / 2, np.eye(5)]
    assert_within_promise(squared_distances([x], others)[0], [exact(x, other) for other in others])
    assert_within_promise(squared_distances([x], [np.eye(5)], "logeuclid"), exact(x, np.eye(5)))


def test_extreme_sizes_neither_overflow_nor_vanish():
    X = spd(0, 2, 19)
    assert_within_promise(squared_distances(X[:1] * 1e-200, X[:1] * 1e200), 19 * (400 * np.log(10)) ** 2)
    faint = np.eye(6) + np.array([1e-90, 1e-140, 1e-160, 1e-300])[:, None, None]
    assert_within_promise(squared_distances([np.diag(np.exp(np.arange(6.0)))], faint), 55)
    large = spd(1, 2, 300, 1e4, "two clusters")
    assert_within_promise(squared_distances(large[:1], large[1:]), pairwise_distance(large, squared=True)[0, 1])


@pytest.mark.parametrize("metric", METRICS)
def test_a_pair_does_not_depend_on_its_neighbours(metric):
    X, Y = spd(0, 2, 7), spd(1, 300, 7)
    Y[::9] = spd(2, 34, 7, 1e12)
    whole = squared_distances(X, Y, metric)
    assert np.array_equal(whole[:, 5:290], squared_distances(X, Y[5:290], metric))
    assert np.array_equal(whole.T, squared_distances(Y, X, metric))


def test_takes_any_real_array_and_leaves_it_alone():
    X = np.array([[[2, 1], [1, 2]], [[5, 0], [0, 1]], [[1, 0], [0, 1]]])
    expected = pairwise_distance(X.astype(float), squared=True)
    frozen = X.astype(float)
    frozen.flags.writeable = False
    for form in (X, X.tolist(), X.astype(np.float32), X.astype(">f8"), np.asfortranarray(X, float), frozen):
        assert_within_promise(squared_distances(form, form), expected)
    assert np.array_equal(frozen, X)


@pytest.mark.parametrize("metric", METRICS)
def test_empty_stacks(metric):
    X = spd(0, 3, 4)
    assert squared_distances(X[:0], X, metric).shape == (0, 3)
    assert squared_distances(X, [], metric).shape == (3, 0)


def spoilt(change):
    Y = spd(0, 300, 4)
    Y[270] = change(Y[270])
    return Y


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(
    ("Y", "message"),
    [
        (np.eye(4), r"Y\[None\]"),
        (np.ones((2, 4, 3)), "must be square"),
        (spd(0, 2, 5), "order 4, and Y of order 5"),
        ([np.eye(4), np.eye(3)], "differ in shape"),
        (spd(0, 2, 4).astype(complex), "real numbers"),
        (None, "real numbers"),
        (np.broadcast_to(1.0, (1, 2000, 2000)), "limit is 1024"),
        (spoilt(lambda y: y + np.triu(np.full((4, 4), np.nan), 3)), r"Y\[270\] holds NaN"),
        (spoilt(lambda y: y + np.diag([np.inf, 0, 0, 0])), r"Y\[270\] holds NaN or infinity"),
        (spoilt(np.tril), r"Y\[270\] is not symmetric"),
        (spoilt(np.negative), r"Y\[270\] is not positive definite"),
        (spoilt(np.zeros_like), r"Y\[270\] is not positive definite"),
        (spoilt(lambda y: np.cov(y - y.mean(axis=0))), r"Y\[270\] is not positive definite.*average reference"),
    ],
)
def test_bad_input_is_named(Y, message, metric):
    with pytest.raises(BadInput, match=message):
        squared_distances(spd(1, 2, 4), Y, metric)


def test_a_misspelt_metric_gets_a_suggestion():
    with pytest.raises(BadInput, match="Did you mean 'logeuclid'"):
        squared_distances(spd(0, 1, 2), spd(0, 1, 2), "log-euclid")


def test_is_right_on_a_processor_without_avx(tmp_path):
    X = np.concatenate([spd(0, 9, 19, 1e4), spd(1, 2, 19, 1e4, "one small")])
    script = (
        "import json, sys, streamer, nodes.lanes as lanes; X = json.load(sys.stdin);"
        "print(json.dumps([lanes.FEATURES, streamer.squared_distances(X, X).tolist()]))"
    )
    environment = {**os.environ, "NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    output = subprocess.check_output(
        [sys.executable, "-c", script], input=json.dumps(X.tolist()), text=True, env=environment
    )
    features, squares = json.loads(output)
    assert "avx" not in features
    assert_within_promise(squares, pairwise_distance(X, squared=True))
