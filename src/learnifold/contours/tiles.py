"""Products of small tiles for compiled code. Here the lanes of a vector are neighbouring columns.

A tile is eight rows of complex lanes: 8×8 complex entries, or 8×16 real ones.
"""

from collections.abc import Callable
from typing import Any

from numba.extending import intrinsic

from learnifold.arrays import RealArray
from learnifold.simd.compiler import inlined
from learnifold.simd.lane_types import HAS_WIDE_REGISTERS, LANES, VECTOR, real_lanes
from learnifold.simd.lanes import LaneArray, add_product


@intrinsic
def load(typing_context: Any, array: Any, start: Any) -> Any:
    """array.flat[start : start + LANES] of a contiguous float array, as real lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        return builder.load(builder.bitcast(first, VECTOR.as_pointer()), align=8)

    return real_lanes(array, start), generate


@inlined
def complex_entry(tiles: RealArray, k: int, row: int, column: int) -> complex:
    """One number of the k-th complex tile. Flat indices make the offsets constants for the compiler."""
    start = (k * LANES + row) * 2 * LANES + column
    return complex(tiles.flat[start], tiles.flat[start + LANES])


@inlined
def _real_entry(tiles: RealArray, k: int, row: int, column: int) -> float:
    """The same for real 8×8 tiles that are stored column by column."""
    return tiles.flat[(k * LANES + column) * LANES + row]


def _accumulator(entry: Callable[..., complex]) -> Callable[..., None]:
    @inlined
    def add_products(tile: LaneArray, left: RealArray, right: LaneArray, count: int) -> None:
        """tile += Σ_{k < count} left[k]·right[k], with the whole tile in registers."""
        a, b, c, d, e, f, g, h = tile[0], tile[1], tile[2], tile[3], tile[4], tile[5], tile[6], tile[7]
        for k in range(count):
            for column in range(LANES):
                row = right[k, column]
                a = add_product(a, entry(left, k, 0, column), row)
                b = add_product(b, entry(left, k, 1, column), row)
                c = add_product(c, entry(left, k, 2, column), row)
                d = add_product(d, entry(left, k, 3, column), row)
                e = add_product(e, entry(left, k, 4, column), row)
                f = add_product(f, entry(left, k, 5, column), row)
                g = add_product(g, entry(left, k, 6, column), row)
                h = add_product(h, entry(left, k, 7, column), row)
        tile[0], tile[1], tile[2], tile[3], tile[4], tile[5], tile[6], tile[7] = a, b, c, d, e, f, g, h

    @inlined
    def add_products_in_pairs(tile: LaneArray, left: RealArray, right: LaneArray, count: int) -> None:
        """The same sums, two rows at a time. Narrower registers hold no more."""
        for upper in range(0, LANES, 2):
            a, b = tile[upper], tile[upper + 1]
            for k in range(count):
                for column in range(LANES):
                    row = right[k, column]
                    a = add_product(a, entry(left, k, upper, column), row)
                    b = add_product(b, entry(left, k, upper + 1, column), row)
            tile[upper], tile[upper + 1] = a, b

    return add_products if HAS_WIDE_REGISTERS else add_products_in_pairs


add_complex_products = _accumulator(complex_entry)
add_real_products = _accumulator(_real_entry)
