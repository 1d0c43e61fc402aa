"""What a kernel can do with lane numbers, besides + − × / with each other and with scalars.

Outside a kernel, an array of complex lanes is a float array [..., 2, LANES] from `allocate`. Inside,
`as_lanes` views it as an array [...] that is indexed and sliced like any other.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, types
from numba.extending import intrinsic

from learnifold.arrays import RealArray
from learnifold.simd.compiler import inlined
from learnifold.simd.lane_types import (
    LANES,
    VECTOR,
    Parts,
    call_llvm,
    common_type,
    complex_lanes,
    emit_add_product,
    lowering,
    real_lanes,
)

Lanes = Any
"""In annotations: a lane number. It exists only in compiled code."""
LaneArray = Any
"""In annotations: an array of complex lanes."""

_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_MANTISSA_BITS = _INTEGERS([52] * LANES)
_EXPONENT_BIAS = 1023


def allocate(*shape: int) -> RealArray:
    """Uninitialised storage for complex lanes, aligned as vector instructions need it."""
    return _aligned(np.empty, (*shape, 2, LANES))


def allocate_real(*shape: int) -> RealArray:
    """Likewise for real lanes, and filled with zeros."""
    return _aligned(np.zeros, (*shape, LANES))


def _aligned(make: Callable[[int], RealArray], shape: tuple[int, ...]) -> RealArray:
    size = math.prod(shape)
    raw = make(size + LANES)
    start = -raw.ctypes.data % (8 * LANES) // 8
    return raw[start : start + size].reshape(shape)


@intrinsic
def _lane_pointer(typing_context: Any, storage: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(storage)(context, builder, values[0]).data
        return builder.bitcast(data, context.get_value_type(signature.return_type))

    return types.CPointer(complex_lanes)(storage), generate


@inlined
def as_lanes(storage: RealArray, shape: tuple[int, ...]) -> LaneArray:
    """A view of `storage`, which must come from `allocate` and be an argument of the kernel."""
    return carray(_lane_pointer(storage), shape)


@intrinsic
def spread(typing_context: Any, scalar: Any) -> Any:
    """The scalar in every lane: real lanes for a real one, complex lanes for a complex one."""
    return common_type(scalar)(scalar), lowering(lambda builder, parts: parts)


@intrinsic
def from_parts(typing_context: Any, real: Any, imag: Any) -> Any:
    return complex_lanes(real, imag), lowering(lambda builder, real, imag: (real[0], imag[0]))


@intrinsic
def add_product(typing_context: Any, total: Any, a: Any, b: Any) -> Any:
    """total + a·b, in fused multiply-adds."""
    return common_type(total, a, b)(total, a, b), lowering(emit_add_product)


@intrinsic
def where_greater(typing_context: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a > b, and `otherwise` in the rest. Both are real or both complex."""

    def emit(builder: Any, a: Parts, b: Parts, then: Parts, otherwise: Parts) -> Parts:
        mask = builder.fcmp_ordered(">", a[0], b[0])
        return builder.select(mask, then[0], otherwise[0]), then[1] and builder.select(
            mask, then[1], otherwise[1]
        )

    return common_type(then, otherwise)(a, b, then, otherwise), lowering(emit)


@intrinsic
def any_greater(typing_context: Any, a: Any, b: Any) -> Any:
    """Whether a > b in some lane. A NaN does not count."""

    def emit(builder: Any, a: Parts, b: Parts) -> Parts:
        bits = builder.bitcast(builder.fcmp_ordered(">", a[0], b[0]), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0)), None

    return types.boolean(a, b), lowering(emit)


@intrinsic
def nearest_integer(typing_context: Any, a: Any) -> Any:
    return real_lanes(a), lowering(lambda builder, a: (call_llvm(builder, "rint", a[0]), None))


@intrinsic
def absolute(typing_context: Any, a: Any) -> Any:
    return real_lanes(a), lowering(lambda builder, a: (call_llvm(builder, "fabs", a[0]), None))


@intrinsic
def square_root(typing_context: Any, a: Any) -> Any:
    return real_lanes(a), lowering(lambda builder, a: (call_llvm(builder, "sqrt", a[0]), None))


@intrinsic
def power_of_two(typing_context: Any, exponent: Any) -> Any:
    """2^exponent, for whole exponents from −1022 to 1023."""

    def emit(builder: Any, exponent: Parts) -> Parts:
        # Adding 2^52 leaves the biased exponent as an integer in the low bits.
        biased = builder.fadd(exponent[0], VECTOR([2.0**52 + _EXPONENT_BIAS] * LANES))
        return builder.bitcast(builder.shl(builder.bitcast(biased, _INTEGERS), _MANTISSA_BITS), VECTOR), None

    return real_lanes(exponent), lowering(emit)


@intrinsic
def binary_exponent(typing_context: Any, a: Any) -> Any:
    """⌊log₂ a⌋ of a positive number."""

    def emit(builder: Any, a: Parts) -> Parts:
        biased = builder.lshr(builder.bitcast(a[0], _INTEGERS), _MANTISSA_BITS)
        return builder.fsub(builder.sitofp(biased, VECTOR), VECTOR([float(_EXPONENT_BIAS)] * LANES)), None

    return real_lanes(a), lowering(emit)


@intrinsic
def lane(typing_context: Any, a: Any, index: Any) -> Any:
    """The float in one lane of real lanes."""
    return types.float64(a, index), lambda context, builder, signature, values: builder.extract_element(
        *values
    )


@inlined
def squared_modulus(z: Lanes) -> Lanes:
    return add_product(z.real * z.real, z.imag, z.imag)


_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_COS_SERIES = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))
_SINC_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, -1, -1))


@inlined
def _polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    value = spread(coefficients[0])
    for k in range(1, len(coefficients)):
        value = add_product(coefficients[k], value, x)
    return value


@inlined
def exp(z: Lanes) -> Lanes:
    """e^z of complex lanes, to a few units in the last place; NaN where |Re z| > 700."""
    doublings = nearest_integer(z.real * (1 / math.log(2)))
    modulus = _polynomial(_EXP_SERIES, add_product(z.real, doublings, -math.log(2))) * power_of_two(doublings)
    modulus = where_greater(z.real * z.real, 700.0**2, math.nan, modulus)
    turns = nearest_integer(z.imag * (1 / math.tau))
    angle = add_product(z.imag, turns, -math.tau) * 0.25
    root = from_parts(
        _polynomial(_COS_SERIES, angle * angle), angle * _polynomial(_SINC_SERIES, angle * angle)
    )
    root *= root
    return root * root * modulus


@inlined
def gather(storage: RealArray, fields: Any, first: int) -> None:
    """Fill the lanes [m] from the complex rows `fields[first:]` [n, m]. Spare lanes repeat the last row."""
    for index in range(LANES):
        row = fields[min(first + index, len(fields) - 1)]
        for k in range(len(row)):
            storage[k, 0, index] = row[k].real
            storage[k, 1, index] = row[k].imag


@inlined
def scatter(fields: Any, first: int, storage: RealArray) -> None:
    """The reverse of `gather`."""
    for index in range(min(LANES, len(fields) - first)):
        row = fields[first + index]
        for k in range(len(row)):
            row[k] = complex(storage[k, 0, index], storage[k, 1, index])
