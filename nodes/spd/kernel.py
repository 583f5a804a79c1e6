"""The affine-invariant d²(X, R) = Σ log² λ(X⁻¹R), for LANES references R at once and without any eigenvalue.

1. With Q the inverse Cholesky factor of X and L the factor of R: M = Q·L and A = M·Mᵀ. Both factors have determinant
   1, so d² = Σ log² λ(A) + n·μ², where μ is the difference between the two matrices' mean log eigenvalues.
2. Householder reflections take A to a tridiagonal T, and a recurrence gives the coefficients of F(t) = det(I + t·T).
3. Σ log² λ = 2 ∫₀^∞ log [F(t)·F̃(t) / (1 + t)²ⁿ] du, with t = e⁻ᵘ and F̃(t) = det(I + t·T⁻¹), whose coefficients are
   F's in reverse. The midpoint rule with step 1 has a relative error of at most 2.2e-7.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from nodes.compiling import compiled
from nodes.lanes import LANES, exponent, floats, mantissa, onward, prefetch, reciprocal, spread, vectors
from nodes.messages import Array

NODES = 20
_T = np.exp(-0.5 - np.arange(NODES))
_LOG_NORM = float(np.log1p(_T).sum())
# Beyond the last node the integrand is t·(tr T + tr T⁻¹ − 2n), as long as that is small: a geometric series.
_TAIL = math.exp(-0.5 - NODES) / (1 - math.exp(-1))
_MOST_TRACE = 4e6
_MOST_CONDITION = 1e10  # of tr T · tr T⁻¹; the smallest eigenvalue's relative error is about 1e-16 of this

_inner = njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)


def work_size(n: int) -> int:
    """In vectors."""
    return 8 + 4 * (n + 2) + 2 * (n + 2) ** 2 + 2 * (n + 2) ** 2 // LANES + 1


@_inner
def _tile(a: Any, b: Any, length: int, out: Any, down: int, across: int) -> None:
    """out[r·down + c·across] = Σₖ a[3k + r]·b[3k + c], for r and c below 3. Nine sums fit AVX2's registers."""
    s00 = s01 = s02 = s10 = s11 = s12 = s20 = s21 = s22 = spread(0.0)
    for k in range(0, 3 * length, 3):
        a0, a1, a2, b0, b1, b2 = a[k], a[k + 1], a[k + 2], b[k], b[k + 1], b[k + 2]
        s00, s01, s02 = s00 + a0 * b0, s01 + a0 * b1, s02 + a0 * b2
        s10, s11, s12 = s10 + a1 * b0, s11 + a1 * b1, s12 + a1 * b2
        s20, s21, s22 = s20 + a2 * b0, s21 + a2 * b1, s22 + a2 * b2
    out[0], out[across], out[2 * across] = s00, s01, s02
    out[down], out[down + across], out[down + 2 * across] = s10, s11, s12
    out[2 * down], out[2 * down + across], out[2 * down + 2 * across] = s20, s21, s22


@_inner
def _multiply(q: Any, factor: Any, pad: int, size: int, m: Any, a: Any) -> None:
    """The lower triangle of A, row by row. Q and M go in panels of three rows, each panel column by column."""
    for i in range(0, size, 3):
        panel = factor
        for j in range(0, i + 1, 3):
            top = max(j, pad)
            _tile(onward(q, i * size + 3 * top), panel, i + 3 - top, onward(m, i * size + 3 * j), 1, 3)
            panel = onward(panel, 3 * (size - top))
        for j in range(0, i + 1, 3):
            rows, columns = onward(m, i * size + 3 * pad), onward(m, j * size + 3 * pad)
            _tile(rows, columns, j + 3 - pad, onward(a, i * size + j), size, 1)


@_inner
def _tridiagonalise(a: Any, n: int, stride: int, u: Any, v: Any, w: Any, p: Any, coming: Any) -> None:
    """Leaves T's diagonal on A's, and the square of T[m, m − 1] in A[m, m − 1].

    Row m is cleared by I − β·u·uᵀ. The last reflection's update A −= v·wᵀ + w·vᵀ is still owed then, and shares one
    pass over A with p = A·u, two rows at a time: loads and stores would otherwise outnumber the arithmetic.
    """
    zero = spread(0.0)
    for j in range(n):
        v[j] = w[j] = zero
    for m in range(n - 1, 0, -1):
        row, vm, wm, square = onward(a, m * stride), v[m], w[m], zero
        for j in range(m):
            u[j] = x = row[j] - vm * w[j] - wm * v[j]
            square += x * x
            prefetch(onward(coming, j))
        coming = onward(coming, m + 1)
        row[m], row[m - 1] = row[m] - 2.0 * vm * wm, square
        norm = math.copysign(math.sqrt(square), u[m - 1])
        u[m - 1] += norm
        beta = reciprocal(norm * u[m - 1])
        if m & 1:
            a[0] -= 2.0 * v[0] * w[0]
            p[0] = a[0] * u[0]
        for i in range(m & 1, m, 2):
            row0, row1 = onward(a, i * stride), onward(a, (i + 1) * stride)
            u0, v0, w0, u1, v1, w1 = u[i], v[i], w[i], u[i + 1], v[i + 1], w[i + 1]
            row0[i] = x0 = row0[i] - v0 * w0 - w0 * v0
            row1[i] = x = row1[i] - v1 * w0 - w1 * v0
            row1[i + 1] = x1 = row1[i + 1] - v1 * w1 - w1 * v1
            p0, p1 = x0 * u0 + x * u1, x * u0 + x1 * u1
            for j in range(i):
                uj, vj, wj, pj = u[j], v[j], w[j], p[j]
                x0, x1 = row0[j] - v0 * wj - w0 * vj, row1[j] - v1 * wj - w1 * vj
                row0[j], row1[j], p[j] = x0, x1, pj + x0 * u0 + x1 * u1
                p0, p1 = p0 + x0 * uj, p1 + x1 * uj
            p[i], p[i + 1] = p0, p1
        overlap = zero
        for j in range(m):
            overlap += u[j] * p[j]
        overlap *= 0.5 * beta
        for j in range(m):
            w[j] = beta * (p[j] - overlap * u[j])
        u, v = v, u
    a[0] -= 2.0 * v[0] * w[0]


@_inner
def _polynomial(a: Any, n: int, stride: int, f: Any, g: Any) -> None:
    """F's coefficients, from T's pivots q: G ← F + e·t·G and F ← G + q·t·F. All terms are positive, so none cancel."""
    pivot = a[0]
    f[0] = g[0] = spread(1.0)
    f[1], g[1] = pivot, spread(0.0)
    for k in range(1, n):
        e = a[k * stride + k - 1] / pivot
        pivot = a[k * stride + k] - e
        f[k + 1] = spread(0.0)
        for j in range(k + 1, 0, -1):
            g[j] = x = f[j] + e * g[j - 1]
            f[j] = x + pivot * f[j - 1]


@_inner
def _integrate(f: Any, n: int, out: Any) -> None:
    """The product of F(t)·F̃(t) over the nodes, as out[0]·2^out[1]: one logarithm then serves them all."""
    product, power = spread(1.0), spread(0.0)
    for node in range(0, NODES, 4):
        t0, t1, t2, t3 = _T[node], _T[node + 1], _T[node + 2], _T[node + 3]
        f0 = f1 = f2 = f3 = f[n]
        r0 = r1 = r2 = r3 = f[0]
        for j in range(1, n + 1):
            x, y = f[n - j], f[j]
            f0, f1, f2, f3 = f0 * t0 + x, f1 * t1 + x, f2 * t2 + x, f3 * t3 + x
            r0, r1, r2, r3 = r0 * t0 + y, r1 * t1 + y, r2 * t2 + y, r3 * t3 + y
        if node == 0:
            out[2] = f0 + r0  # the largest: if it has not overflowed, none has
        for x in (f0, f1, f2, f3, r0, r1, r2, r3):
            product, power = product * mantissa(x), power + exponent(x)
    out[0], out[1], out[3], out[4], out[5] = product, power, f[1], f[n - 1], f[n]


@_inner
def _invert(blocks: Array, index: int, n: int, places: Array, q: Any, row: Any) -> None:
    """Q for one matrix of `blocks`, by forward substitution. Its entries are floats."""
    factor, pad = onward(floats(blocks, index // LANES * (places[-1] + 1)), index % LANES), -n % 3
    for i in range(n):
        for j in range(i):
            row[j] = 0.0
        row[i], first = 1.0, i * (i + 1) // 2
        for k in range(i):
            entry, earlier = factor[places[first + k] * LANES], onward(row, (k + 1) * n)
            for j in range(k + 1):
                row[j] -= entry * earlier[j]
        scale = 1 / factor[places[first + i] * LANES]
        panel = onward(q, (i + pad) // 3 * 3 * (n + pad) + 3 * pad + (i + pad) % 3)
        for j in range(i + 1):
            panel[3 * j] = row[(i + 1) * n + j] = row[j] * scale


@compiled(
    "void(float64[:, ::1], float64[::1], float64[:, ::1], float64[::1], int64, int64[::1], float64[:, ::1],"
    " float64[:, ::1])",
    error_model="numpy",
)
def fill(
    xs: Array, x_levels: Array, rs: Array, r_levels: Array, n: int, places: Array, work: Array, out: Array
) -> None:
    """out[i, j] = d² between the factors xs[i] and rs[j], or NaN where the pair is too ill-conditioned for this way."""
    pad = -n % 3
    size, room, length = n + pad, (n + 2) ** 2, places[-1] + 1
    ends, u = vectors(work, 0), vectors(work, 8)
    v, w, p, m = onward(u, n + 2), onward(u, 2 * (n + 2)), onward(u, 3 * (n + 2)), onward(u, 4 * (n + 2))
    a, t, q = onward(m, room), onward(m, room + pad * size + pad), floats(work, 8 + 4 * (n + 2) + 2 * room)
    for k in range(room):
        q[k] = 0.0
    for i in range(out.shape[0]):
        _invert(xs, i, n, places, q, onward(q, room))
        for first in range(0, out.shape[1], LANES):
            factor = vectors(rs, first // LANES * length)
            _multiply(q, factor, pad, size, m, a)
            _tridiagonalise(t, n, size, u, v, w, p, onward(factor, length))
            _polynomial(t, n, size, u, v)
            _integrate(u, n, ends)
            for lane in range(min(LANES, out.shape[1] - first)):
                largest, trace, inverse, drift = work[2, lane], work[3, lane], work[4, lane], work[5, lane] - 1
                logarithm = math.log(work[0, lane]) + math.log(2.0) * work[1, lane] - NODES * drift
                centred = 2 * (logarithm - 2 * n * _LOG_NORM + _TAIL * (trace + inverse - 2 * n))
                mu = r_levels[first + lane] - x_levels[i]
                sound = trace + inverse < _MOST_TRACE and trace * inverse < _MOST_CONDITION
                sound = sound and abs(drift) < 1e-6 and largest < 1e300
                out[i, first + lane] = max(centred, 0.0) + n * mu * mu if sound else math.nan
