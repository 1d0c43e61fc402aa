"""Cheaper access to memory in kernels. Nothing here changes a result."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_READ_INTO_SECOND_DATA_CACHE = (0, 2, 1)


@intrinsic
def borrowed(typing_context: Any, arrays: Any) -> Any:
    """The same tuple, with arrays that count no references. They must belong to the kernel's caller.

    Numba counts a reference whenever a function is handed an array. These atomic instructions cost more than
    a product of small matrices, and threads that share an array fight over its counter.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = values[0]
        for index, kind in enumerate(arrays):
            if isinstance(kind, types.Array):
                array = context.make_array(kind)(context, builder, builder.extract_value(result, index))
                array.meminfo = array.meminfo.type(None)
                result = builder.insert_value(result, array._getvalue(), index)
        return result

    return arrays(arrays), generate


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start loading array.flat[index] of contiguous complex lanes into the cache. It may lie past the end."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entry = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] + 3 * [cgutils.int32_t])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for part in range(2):
            address = builder.bitcast(cgutils.gep(builder, entry, 0, part), cgutils.voidptr_t)
            builder.call(function, [address, *map(cgutils.int32_t, _READ_INTO_SECOND_DATA_CACHE)])

    return types.none(array, index), generate
