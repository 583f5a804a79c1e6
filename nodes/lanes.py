"""A vector of float64 for numba: one lane a matrix, channel or sample, so that branch-free code runs on many.

LLVM splits the vector into whatever registers the processor has, so the same code is right on any of them. Lanes never
mix: one's result does not depend on those beside it.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from nodes.compiling import compiled
from nodes.messages import Array

# numba keys its cache on these same features, so cached code always agrees with LANES.
FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
# The kernel keeps 13 vectors in registers. AVX-512 has 32 registers of 8 lanes, and AVX2 has 16 of 4.
LANES = 16 if "+avx512f" in FEATURES.split(",") else 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(64), LANES)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


Lanes = LanesType()
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@compiled("float64[:, ::1](int64)")
def allocate(count: int) -> Array:
    """(count, LANES), not cleared, and placed in memory as `vectors` requires."""
    memory = np.empty((count + 1) * LANES)
    first = -(np.int64(memory.ctypes.data) // 8) % LANES
    return memory[first : first + count * LANES].reshape(count, LANES)


def _row_pointer(element: Any) -> Any:
    @intrinsic
    def pointer(_: Any, array: Any, row: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            view = context.make_array(signature.args[0])(context, builder, values[0])
            first = builder.gep(view.data, [builder.mul(values[1], builder.extract_value(view.shape, 1))])
            return builder.bitcast(first, context.get_value_type(signature.return_type))

        return types.CPointer(element)(array, types.intp), generate

    return pointer


# Each takes (array, row) and points into a 2-D C array from that row on. Nothing checks a pointer's indices, and it
# does not keep its array alive: use one only on an array that the caller holds.
vectors, floats = _row_pointer(Lanes), _row_pointer(types.float64)


@intrinsic
def gather(_: Any, pointer: Any, stride: Any, last: Any) -> Any:
    """The vector of pointer[lane·stride]. Lanes beyond `last` repeat that one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, (start, step, limit) = _VECTOR(ir.Undefined), values
        for lane in map(limit.type, range(LANES)):
            source = builder.select(builder.icmp_signed("<", lane, limit), lane, limit)
            vector = builder.insert_element(vector, builder.load(builder.gep(start, [builder.mul(source, step)])), lane)
        return vector

    return Lanes(pointer, types.intp, types.intp), generate


@intrinsic
def load(_: Any, pointer: Any, index: Any) -> Any:
    """The floats from pointer[index] on, wherever they lie."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(builder.bitcast(builder.gep(values[0], [values[1]]), _VECTOR.as_pointer()), align=8)

    return Lanes(pointer, types.intp), generate


@intrinsic
def store(_: Any, pointer: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], builder.bitcast(builder.gep(values[0], [values[1]]), _VECTOR.as_pointer()), align=8)

    return types.void(pointer, types.intp, Lanes), generate


@intrinsic
def onward(_: Any, pointer: Any, steps: Any) -> Any:
    """`pointer + steps`, as in C."""
    return pointer(pointer, types.intp), lambda _, builder, __, values: builder.gep(values[0], [values[1]])


@intrinsic
def prefetch(_: Any, pointer: Any) -> Any:
    """Asks for a vector to be brought into the second-level cache. Any address is safe."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.bitcast(values[0], cgutils.voidptr_t)
        for line in range(0, 8 * LANES, 64):
            builder.call(function, [builder.gep(start, [cgutils.int32_t(line)]), *map(cgutils.int32_t, (0, 2, 1))])

    return types.void(pointer), generate


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


def _define(function: Any, count: int, build: Callable[..., Any]) -> None:
    """Lets compiled code call `function` on vectors. A float among its arguments fills every lane."""

    def result(*kinds: Any) -> Any:
        usable = all(kind in (Lanes, types.float64) for kind in kinds)
        return Lanes if usable and (Lanes in kinds or function is spread) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *(_spread(builder, value) for value in values))

    type_callable(function)(lambda _: (lambda a: result(a)) if count == 1 else (lambda a, b: result(a, b)))
    mixed = [(Lanes, Lanes), (Lanes, types.float64), (types.float64, Lanes)]
    for kinds in mixed if count == 2 else [(types.float64 if function is spread else Lanes,)]:
        lower_builtin(function, *kinds)(generate)


def _llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), values)

    return build


def _arithmetic(name: str) -> Callable[..., Any]:
    # "contract" lets a·b + c become one instruction, where the processor has it.
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def spread(x: Any) -> Any:
    """A float in every lane."""


def reciprocal(x: Any) -> Any:
    """1 / x, or 0 where x is as good as zero."""


def mantissa(x: Any) -> Any:
    """The m in [1, 2) for which a positive x = m·2ᵉ."""


def exponent(x: Any) -> Any:
    """That e."""


def _reciprocal(builder: Any, x: Any) -> Any:
    large = builder.fcmp_ordered(">", x, _VECTOR(1e-200))
    return builder.select(large, builder.fdiv(_VECTOR(1.0), x), _VECTOR(0.0))


def _mantissa(builder: Any, x: Any) -> Any:
    fraction = builder.and_(builder.bitcast(x, _BITS), _BITS(2**52 - 1))
    return builder.bitcast(builder.or_(fraction, _BITS(1023 << 52)), _VECTOR)


def _exponent(builder: Any, x: Any) -> Any:
    # An integer put in the low bits of 2⁵² adds to it exactly. AVX2 has no instruction for the conversion.
    biased = builder.or_(builder.lshr(builder.bitcast(x, _BITS), _BITS(52)), _BITS((1023 + 52) << 52))
    return builder.fsub(builder.bitcast(biased, _VECTOR), _VECTOR(2.0**52 + 1023))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), 2, _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), 2, _arithmetic(_instruction))
_define(math.sqrt, 1, _llvm("sqrt"))
_define(math.copysign, 2, _llvm("copysign"))
_define(spread, 1, lambda _, x: x)
_define(reciprocal, 1, _reciprocal)
_define(mantissa, 1, _mantissa)
_define(exponent, 1, _exponent)
