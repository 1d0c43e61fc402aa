"""Numba number types that hold one value for each of eight configurations.

Arithmetic on them is emitted as LLVM vector instructions. So a kernel reads as scalar code, yet is
vectorised over configurations for certain, and lanes never mix. LLVM splits the vectors to fit
processors with narrower registers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import lower_builtin, make_attribute_wrapper, models, register_model, type_callable

LANES = 8
VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def _target_features() -> str:
    """Those that Numba compiles for."""
    try:
        return (
            binding.get_host_cpu_features().flatten() if config.CPU_FEATURES is None else config.CPU_FEATURES
        )
    except RuntimeError:  # LLVM cannot tell on every system
        return ""


HAS_WIDE_REGISTERS = "+avx512f" in _target_features()
"""Whether one register holds all lanes."""

Parts = tuple[Any, Any]
"""The real and imaginary part as LLVM vectors. The second is None for a real number."""


class RealLanesType(types.Type):
    pass


class ComplexLanesType(types.Type):
    pass


real_lanes = RealLanesType("RealLanes")
complex_lanes = ComplexLanesType("ComplexLanes")


@register_model(RealLanesType)
class _RealModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


@register_model(ComplexLanesType)
class _ComplexModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, [("real", real_lanes), ("imag", real_lanes)])


make_attribute_wrapper(ComplexLanesType, "real", "real")
make_attribute_wrapper(ComplexLanesType, "imag", "imag")


def common_type(*operands: Any) -> Any:
    """The lane type that holds all of these Numba types, or None if one is not a number."""
    if not all(isinstance(kind, RealLanesType | ComplexLanesType | types.Number) for kind in operands):
        return None
    is_complex = any(isinstance(kind, ComplexLanesType | types.Complex) for kind in operands)
    return complex_lanes if is_complex else real_lanes


def unpack(context: Any, builder: Any, kind: Any, value: Any) -> Parts:
    """The parts of a lane number, or of a scalar copied into every lane."""

    def broadcast(scalar: Any) -> Any:
        first = builder.insert_element(VECTOR(None), scalar, ir.IntType(32)(0))
        return builder.shuffle_vector(first, VECTOR(None), ir.VectorType(ir.IntType(32), LANES)(None))

    if kind == real_lanes:
        return value, None
    if kind == complex_lanes:
        return builder.extract_value(value, 0), builder.extract_value(value, 1)
    if isinstance(kind, types.Complex):
        value = context.cast(builder, value, kind, types.complex128)
        return broadcast(builder.extract_value(value, 0)), broadcast(builder.extract_value(value, 1))
    return broadcast(context.cast(builder, value, kind, types.float64)), None


def lowering(emit: Callable[..., Parts]) -> Callable[..., Any]:
    """The Numba code generator for `emit(builder, *parts) -> parts`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [unpack(context, builder, *pair) for pair in zip(signature.args, values, strict=True)]
        real, imag = emit(builder, *operands)
        if signature.return_type != complex_lanes:
            return real
        return cgutils.make_anonymous_struct(builder, [real, imag or VECTOR(None)])

    return generate


def call_llvm(builder: Any, name: str, *vectors: Any) -> Any:
    signature = ir.FunctionType(VECTOR, [VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, vectors)


def emit_add_product(builder: Any, total: Parts, a: Parts, b: Parts) -> Parts:
    def add(part: Any, left: Any, right: Any) -> Any:
        if left is None or right is None:
            return part
        return builder.fmul(left, right) if part is None else call_llvm(builder, "fmuladd", left, right, part)

    real = add(add(total[0], a[0], b[0]), a[1] and builder.fneg(a[1]), b[1])
    return real, add(add(total[1], a[0], b[1]), a[1], b[0])


def _emit_multiply(builder: Any, a: Parts, b: Parts) -> Parts:
    return emit_add_product(builder, (None, None), a, b)


def _emit_add(builder: Any, a: Parts, b: Parts) -> Parts:
    return builder.fadd(a[0], b[0]), builder.fadd(a[1], b[1]) if a[1] and b[1] else a[1] or b[1]


def _emit_negate(builder: Any, a: Parts) -> Parts:
    return builder.fneg(a[0]), a[1] and builder.fneg(a[1])


def _emit_subtract(builder: Any, a: Parts, b: Parts) -> Parts:
    return _emit_add(builder, a, _emit_negate(builder, b))


def _emit_divide(builder: Any, a: Parts, b: Parts) -> Parts:
    if b[1] is not None:
        conjugate = b[0], builder.fneg(b[1])
        a, b = _emit_multiply(builder, a, conjugate), _emit_multiply(builder, b, conjugate)
    return _emit_multiply(builder, a, (builder.fdiv(VECTOR([1.0] * LANES), b[0]), None))


def _type_binary(context: Any) -> Callable[[Any, Any], Any]:
    return lambda a, b: common_type(a, b) if {a, b} & {real_lanes, complex_lanes} else None


def _type_unary(context: Any) -> Callable[[Any], Any]:
    return lambda a: a if a in (real_lanes, complex_lanes) else None


def _register_operators() -> None:
    lane_kinds = (RealLanesType, ComplexLanesType)
    pairs = [(a, b) for a in lane_kinds for b in (*lane_kinds, types.Number)]
    pairs += [(types.Number, b) for b in lane_kinds]
    for name, emit in (
        ("add", _emit_add),
        ("sub", _emit_subtract),
        ("mul", _emit_multiply),
        ("truediv", _emit_divide),
    ):
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            type_callable(function)(_type_binary)
            for pair in pairs:
                lower_builtin(function, *pair)(lowering(emit))
    type_callable(operator.neg)(_type_unary)
    for kind in lane_kinds:
        lower_builtin(operator.neg, kind)(lowering(_emit_negate))


_register_operators()
