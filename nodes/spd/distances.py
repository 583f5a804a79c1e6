"""Squared geodesic distances between two stacks of matrices: the public face of the distance kernel."""

import math
from typing import Any, get_args

import numpy as np

from nodes.compiling import compiled
from nodes.errors import BadInput, suggest
from nodes.lanes import floats
from nodes.messages import Array
from nodes.spd import Metric
from nodes.spd.references import NotDefinite, References

MAX_ORDER = 1024
_CHUNK = 256  # matrices prepared at a time: they stay in the processor's cache
_ASYMMETRY = 1e-5  # of √(aᵢᵢ·aⱼⱼ): room for products that were rounded to float32


def squared_distances(X: Any, Y: Any, metric: Metric = "riemann") -> Array:
    """The squared distance from each matrix of `X` to each of `Y`, as an array of shape (len(X), len(Y)).

    `X` and `Y` are stacks of symmetric positive definite matrices, of shapes (x, n, n) and (y, n, n). `metric` is
    "riemann", the affine-invariant ‖log(X^-½·Y·X^-½)‖², or "logeuclid", ‖log X − log Y‖². The error is at most
    1e-6·d² + 1e-9. It uses one core, and lets other threads run. Raises `BadInput` for anything else.
    """
    if not isinstance(metric, str) or metric not in get_args(Metric):
        raise BadInput(f"There is no metric {metric!r}. {suggest(str(metric), get_args(Metric))}")
    X, Y = _stack(X, "X"), _stack(Y, "Y")
    if len(X) and len(Y) and X.shape[1] != Y.shape[1]:
        raise BadInput(
            f"X holds matrices of order {X.shape[1]}, and Y of order {Y.shape[1]}. Use the same channels for both."
        )
    out = np.empty((len(X), len(Y)))
    if not out.size:
        return out
    # The distance is symmetric, and the kernel's lanes run along its second stack: make that the longer.
    (few, few_name), (many, many_name), view = ((X, "X"), (Y, "Y"), out)
    if len(X) > len(Y):
        (few, few_name), (many, many_name), view = ((Y, "Y"), (X, "X"), out.T)
    rows = _prepare(few, few_name, 0, metric)
    for first in range(0, len(many), _CHUNK):
        part = slice(first, first + _CHUNK)
        view[:, part] = _prepare(many[part], many_name, first, metric).squared_distances(rows)
    return out


def _stack(value: Any, name: str) -> Array:
    try:
        stack = np.asarray(value)
    except ValueError as error:
        raise BadInput(f"The matrices of {name} differ in shape. Pass one array of shape (count, n, n).") from error
    if stack.dtype.kind not in "fiu":
        raise BadInput(f"{name} holds values of type {stack.dtype}. Pass real numbers.")
    if stack.shape == (0,):
        return stack
    if stack.ndim != 3 or stack.shape[1] != stack.shape[2] or not stack.shape[1]:
        single = f" For one matrix, pass {name}[None]." if stack.ndim == 2 else ""
        raise BadInput(f"{name} has shape {stack.shape}, but must be square matrices, (count, n, n).{single}")
    if stack.shape[1] > MAX_ORDER:
        raise BadInput(f"{name} holds matrices of order {stack.shape[1]}, and the limit is {MAX_ORDER}.")
    return stack


def _prepare(stack: Array, name: str, first: int, metric: Metric) -> References:
    stack = np.ascontiguousarray(stack, np.float64)
    if (index := _first_unsound(stack.reshape(len(stack), -1), stack.shape[1])) >= 0:
        if not np.isfinite(stack[index]).all():
            raise BadInput(f"{name}[{first + index}] holds NaN or infinity. Leave that matrix out.")
        raise BadInput(f"{name}[{first + index}] is not symmetric. Pass covariance matrices, or use (C + C.T) / 2.")
    try:
        return References(stack, metric)
    except NotDefinite as error:
        raise BadInput(
            f"{name}[{first + error.index}] is not positive definite. A covariance loses rank through an average "
            "reference, a flat channel or too few samples: shrink it, as in C + 1e-3 * np.trace(C) / n * np.eye(n)."
        ) from None


@compiled("int64(Array(float64, 2, 'C', readonly=True), int64)")
def _first_unsound(matrices: Array, n: int) -> int:
    """The index of the first matrix that is not finite and symmetric, or else -1."""
    roots = np.empty(n)
    for index in range(len(matrices)):
        matrix, sound = floats(matrices, index), True
        for i in range(n):
            roots[i] = root = math.sqrt(abs(matrix[i * n + i]))
            for j in range(i + 1):
                sound &= abs(matrix[j * n + i] - matrix[i * n + j]) <= _ASYMMETRY * root * roots[j]
        if not sound:
            return index
    return -1
