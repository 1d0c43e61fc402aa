"""A light view of a real array in a kernel: an address and strides, with no shape and no checks.

Its entries are real lanes, or plain numbers that all lanes share. `m[i, j]` reads and writes an entry, and
fewer indices give a view of fewer axes. Numba's own arrays count references and are compiled anew for each
layout, and slicing one costs as much as a 4×4 product.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from learnifold.simd.lane_types import LANES, VECTOR, real_lanes

Matrix = Any
"""In annotations: such a view, mostly of two axes. It exists only in compiled code."""


class ViewType(types.Type):
    """`adjacent` says of each axis whether its entries are known to be neighbours in memory."""

    def __init__(self, entry: Any, adjacent: tuple[bool, ...]) -> None:
        self.entry, self.adjacent, self.axes = entry, adjacent, len(adjacent)
        super().__init__(f"View({entry}, {adjacent})")


@register_model(ViewType)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        strides = [(f"stride_{axis}", types.intp) for axis in range(kind.axes)]
        super().__init__(manager, kind, [("data", types.CPointer(types.float64)), *strides])


def _members(builder: Any, view: Any) -> list[Any]:
    return [builder.extract_value(view, member) for member in range(len(view.type.elements))]


def address(builder: Any, kind: ViewType, view: Any, *index: Any) -> Any:
    """Of the first number under these leading indices. A known stride needs no register."""
    data, *strides = _members(builder, view)
    for position, stride, is_known in zip(index, strides, kind.adjacent, strict=False):
        step = stride.type(LANES if kind.entry == real_lanes else 1) if is_known else stride
        data = builder.gep(data, [builder.mul(position, step)], inbounds=True)
    return data


def _views(entry: Any) -> Any:
    """The intrinsic that turns each array of floats in a tuple into a view of such entries."""

    def converted(kind: Any) -> Any:
        if not (isinstance(kind, types.Array) and kind.dtype == types.float64):
            return kind
        return ViewType(entry, (False,) * (kind.ndim - 1 - (entry == real_lanes)) + (kind.layout == "C",))

    @intrinsic
    def views(typing_context: Any, arrays: Any) -> Any:
        result = types.BaseTuple.from_types(
            list(map(converted, arrays)), getattr(arrays, "instance_class", None)
        )

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            members = cgutils.unpack_tuple(builder, values[0])
            for place, kind in enumerate(result):
                if isinstance(kind, ViewType):
                    array = context.make_array(arrays[place])(context, builder, members[place])
                    steps = cgutils.unpack_tuple(builder, array.strides)[: kind.axes]
                    strides = [builder.ashr(step, step.type(3)) for step in steps]
                    members[place] = cgutils.make_anonymous_struct(builder, [array.data, *strides])
            return context.make_tuple(builder, result, members)

        return result(arrays), generate

    return views


lane_views = _views(real_lanes)
"""The same tuple with views of its arrays, which come from `allocate_real` and outlive the kernel."""
shared_views = _views(types.float64)
"""Likewise for plain arrays of floats. Members that are numbers stay as they are."""


@intrinsic
def at(typing_context: Any, matrix: Any, i: Any, j: Any) -> Any:
    """matrix[i:, j:]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.insert_value(values[0], address(builder, matrix, *values), 0)

    return matrix(matrix, types.intp, types.intp), generate


@intrinsic
def every(typing_context: Any, matrix: Any, step: Any) -> Any:
    """matrix[::step]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.insert_value(values[0], builder.mul(builder.extract_value(values[0], 1), values[1]), 1)

    return ViewType(matrix.entry, (False, matrix.adjacent[1]))(matrix, types.intp), generate


@intrinsic
def transposed(typing_context: Any, matrix: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, row, column = _members(builder, values[0])
        return cgutils.make_anonymous_struct(builder, [data, column, row])

    return ViewType(matrix.entry, matrix.adjacent[::-1])(matrix), generate


def _as_tuple(index: Any) -> Any:
    return types.UniTuple(types.intp, len(index)) if isinstance(index, types.BaseTuple) else types.intp


@infer_global(operator.getitem)
class _Read(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        view, index = arguments[0], _as_tuple(arguments[1])
        if not isinstance(view, ViewType):
            return None
        left = view.adjacent[getattr(index, "count", 1) :]
        return (ViewType(view.entry, left) if left else view.entry)(view, index)


@infer_global(operator.setitem)
class _Write(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        view, index = arguments[0], _as_tuple(arguments[1])
        is_entry = isinstance(view, ViewType) and view.axes == getattr(index, "count", 1)
        return types.none(view, index, view.entry) if is_entry else None


def _indexed(builder: Any, signature: Any, values: Any) -> tuple[Any, list[Any]]:
    """The address, and the strides of the axes that are left. That of an entry has the entry's type."""
    index = [values[1]] if signature.args[1] == types.intp else cgutils.unpack_tuple(builder, values[1])
    first = address(builder, signature.args[0], values[0], *index)
    strides = _members(builder, values[0])[1 + len(index) :]
    kind = VECTOR if signature.args[0].entry == real_lanes and not strides else ir.DoubleType()
    return builder.bitcast(first, kind.as_pointer()), strides


@lower_builtin(operator.getitem, ViewType, types.Any)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first, strides = _indexed(builder, signature, values)
    return cgutils.make_anonymous_struct(builder, [first, *strides]) if strides else builder.load(first)


@lower_builtin(operator.setitem, ViewType, types.Any, types.Any)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> None:
    builder.store(values[2], _indexed(builder, signature, values)[0])
