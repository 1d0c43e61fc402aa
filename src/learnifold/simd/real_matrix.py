"""A light view of a real matrix in a kernel: an address and two strides, with no shape and no checks.

Its entries are real lanes, or plain numbers that all lanes share. `m[i, j]` reads and writes them.
Numba's own arrays would be compiled anew for each layout, and slicing one costs as much as a 4×4 product.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from learnifold.simd.lane_types import VECTOR, real_lanes

Matrix = Any
"""In annotations: such a view. It exists only in compiled code."""


class MatrixType(types.Type):
    def __init__(self, entry: Any) -> None:
        self.entry = entry
        super().__init__(f"Matrix({entry})")


@register_model(MatrixType)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        members = [("data", types.CPointer(types.float64)), ("row", types.intp), ("column", types.intp)]
        super().__init__(manager, kind, members)


def address(builder: Any, matrix: Any, i: Any, j: Any) -> Any:
    """Of the first number in an entry."""
    data, row, column = (builder.extract_value(matrix, member) for member in range(3))
    return builder.gep(data, [builder.add(builder.mul(i, row), builder.mul(j, column))])


@intrinsic
def view(typing_context: Any, storage: Any) -> Any:
    """Of shared numbers [rows, columns], or of lanes [rows, columns, LANES] from `allocate_real`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(storage)(context, builder, values[0])
        strides = [builder.ashr(step, step.type(3)) for step in cgutils.unpack_tuple(builder, array.strides)]
        return cgutils.make_anonymous_struct(builder, [array.data, *strides[:2]])

    return MatrixType({2: types.float64, 3: real_lanes}[storage.ndim])(storage), generate


@intrinsic
def at(typing_context: Any, matrix: Any, i: Any, j: Any) -> Any:
    """matrix[i:, j:]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.insert_value(values[0], address(builder, *values), 0)

    return matrix(matrix, types.intp, types.intp), generate


@intrinsic
def every(typing_context: Any, matrix: Any, step: Any) -> Any:
    """matrix[::step]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.insert_value(values[0], builder.mul(builder.extract_value(values[0], 1), values[1]), 1)

    return matrix(matrix, types.intp), generate


@intrinsic
def transposed(typing_context: Any, matrix: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        members = [builder.extract_value(values[0], member) for member in (0, 2, 1)]
        return cgutils.make_anonymous_struct(builder, members)

    return matrix(matrix), generate


_INDEX = types.UniTuple(types.intp, 2)


@infer_global(operator.getitem)
class _Read(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        matrix = arguments[0]
        return matrix.entry(matrix, _INDEX) if isinstance(matrix, MatrixType) else None


@infer_global(operator.setitem)
class _Write(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        matrix = arguments[0]
        return types.none(matrix, _INDEX, matrix.entry) if isinstance(matrix, MatrixType) else None


def _entry(builder: Any, signature: Any, values: Any) -> Any:
    kind = VECTOR if signature.args[0].entry == real_lanes else ir.DoubleType()
    first = address(builder, values[0], *cgutils.unpack_tuple(builder, values[1]))
    return builder.bitcast(first, kind.as_pointer())


@lower_builtin(operator.getitem, MatrixType, types.BaseTuple)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_entry(builder, signature, values))


@lower_builtin(operator.setitem, MatrixType, types.BaseTuple, types.Any)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> None:
    builder.store(values[2], _entry(builder, signature, values))
