"""Products of real matrices of lanes, in tiles whose sums stay in registers.

A tile is four columns wide. So the right factor and the result need room for whole tiles: see `padded`.
"""

from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from learnifold.simd.compiler import compact_inlined, subroutine
from learnifold.simd.lane_types import HAS_WIDE_REGISTERS, LANES, real_lanes
from learnifold.simd.real_matrix import Matrix, address, at

TILE = 4
_WIDTH = LANES if HAS_WIDE_REGISTERS else LANES // 2
_SUMS = 16 if HAS_WIDE_REGISTERS else 8
"""The lanes in a register, and the registers that hold sums. Narrow ones go through a tile in parts, with
the same results."""
_REGISTER = ir.VectorType(ir.DoubleType(), _WIDTH)


def padded(size: int) -> int:
    return -(-size // TILE) * TILE


def _tile(rows: int) -> Any:
    """The intrinsic for out[:rows, :4] = start + a[:rows, :depth]·b[:depth, :4]. `start` may be None."""

    @intrinsic
    def tile(typing_context: Any, out: Any, start: Any, a: Any, b: Any, depth: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            columns = min(TILE, _SUMS // rows)
            for lane, first in product(range(0, LANES, _WIDTH), range(0, TILE, columns)):
                _emit_part(builder, signature.args, values, lane, range(rows), range(first, first + columns))

        return types.none(out, start, a, b, types.intp), generate

    return tile


def _emit_part(builder: Any, kinds: Any, values: Any, lane: int, rows: range, columns: range) -> None:
    out, start, a, b = range(4)
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(_REGISTER, 3 * [_REGISTER]), f"llvm.fmuladd.v{_WIDTH}f64"
    )

    def place(matrix: int, *index: Any) -> Any:
        index = tuple(cgutils.intp_t(i) if type(i) is int else i for i in index)
        first = address(builder, kinds[matrix], values[matrix], *index)
        if kinds[matrix].entry != real_lanes:
            return first
        return builder.bitcast(builder.gep(first, [cgutils.intp_t(lane)]), _REGISTER.as_pointer())

    def load(matrix: int, *index: Any) -> Any:
        value = builder.load(place(matrix, *index))
        if value.type == _REGISTER:
            return value
        first = builder.insert_element(_REGISTER(None), value, cgutils.int32_t(0))
        return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, _WIDTH)(None))

    sums = {
        index: cgutils.alloca_once_value(
            builder, _REGISTER(None) if kinds[start] == types.none else load(start, *index)
        )
        for index in product(rows, columns)
    }
    with cgutils.for_range(builder, values[4]) as loop:
        right = {j: load(b, loop.index, j) for j in columns}
        for i in rows:
            left = load(a, i, loop.index)
            for j in columns:
                builder.store(builder.call(function, [left, right[j], builder.load(sums[i, j])]), sums[i, j])
    for index, total in sums.items():
        builder.store(builder.load(total), place(out, *index))


row_tile, _half_tile, whole_tile = _tile(1), _tile(2), _tile(TILE)


@compact_inlined
def multiply_panel(out: Matrix, a: Matrix, b: Matrix, n: int) -> None:
    """out [n, 4] = a [n, n]·b [n, 4]."""
    i = 0
    while i + TILE <= n:
        whole_tile(at(out, i, 0), None, at(a, i, 0), b, n)
        i += TILE
    if i + 2 <= n:
        _half_tile(at(out, i, 0), None, at(a, i, 0), b, n)
    if n % 2:
        row_tile(at(out, n - 1, 0), None, at(a, n - 1, 0), b, n)


@subroutine
def multiply(out: Matrix, a: Matrix, b: Matrix, rows: int, depth: int, columns: int) -> None:
    """out [rows, columns] = a [rows, depth]·b [depth, columns]. The rows are rounded up to tiles too."""
    for i in range(0, rows, TILE):
        for j in range(0, columns, TILE):
            whole_tile(at(out, i, j), None, at(a, i, 0), at(b, 0, j), depth)


@subroutine
def multiply_add(out: Matrix, a: Matrix, b: Matrix, rows: int, depth: int, columns: int) -> None:
    """As `multiply`, but it adds to `out`."""
    for i in range(0, rows, TILE):
        for j in range(0, columns, TILE):
            whole_tile(at(out, i, j), at(out, i, j), at(a, i, 0), at(b, 0, j), depth)
