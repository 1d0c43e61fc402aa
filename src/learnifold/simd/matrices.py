"""Linear algebra on matrices of lanes: eight independent matrices at a time."""

import numpy as np

from learnifold.arrays import RealArray
from learnifold.simd.compiler import inlined
from learnifold.simd.lane_types import HAS_WIDE_REGISTERS
from learnifold.simd.lanes import (
    LaneArray,
    Lanes,
    add_product,
    any_greater,
    binary_exponent,
    from_parts,
    power_of_two,
    spread,
    squared_modulus,
    where_greater,
)

_PASSES = 1 if HAS_WIDE_REGISTERS else 2
"""Narrower registers hold only two of a product's four running sums at a time. The results are the same."""
_LARGEST_UNROLLED = 4
_PIVOT_THRESHOLD = 3.0
"""In a large matrix, rows are swapped only for a pivot this many times as large. Swaps cost as much as the
elimination, since each lane has its own."""


def site_token(nx: int) -> tuple[int, ...] | RealArray:
    """An argument whose `len` is nx.

    A tuple's length is part of its type, so a kernel is compiled for that one size, with its loops
    unrolled. That pays on the triangle and the tetrahedron. All other sizes share one compilation.
    """
    return (0,) * nx if 3 <= nx <= _LARGEST_UNROLLED else np.zeros(nx)


def in_panels(matrix: RealArray) -> RealArray:
    """A real matrix as `multiply_real` takes it: [panel, row, 4], in zero-padded panels of four columns."""
    padded = np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % 4)))
    return np.ascontiguousarray(padded.reshape(len(matrix), -1, 4).transpose(1, 0, 2))


@inlined
def times_panel(a: LaneArray, i: int, panels: RealArray, panel: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Four entries of row i of a·B, where `panels = in_panels(B)` is real, and the same in all lanes.

    Work that a caller does on these at once is nearly free: its memory traffic overlaps the next product.
    """
    s0 = s1 = s2 = s3 = spread(0j)
    for turn in range(_PASSES):
        for k in range(a.shape[1]):
            value = a[i, k]
            if turn == 0:
                s0 = add_product(s0, value, panels[panel, k, 0])
                s1 = add_product(s1, value, panels[panel, k, 1])
            if turn == _PASSES - 1:
                s2 = add_product(s2, value, panels[panel, k, 2])
                s3 = add_product(s3, value, panels[panel, k, 3])
    return s0, s1, s2, s3


@inlined
def multiply_real(out: LaneArray, a: LaneArray, panels: RealArray) -> None:
    """out = a·B, with B as in `times_panel`."""
    rows, n = a.shape
    for i in range(rows):
        for panel in range((n + 3) // 4):
            entries = times_panel(a, i, panels, panel)
            for column in range(4):
                if 4 * panel + column < n:
                    out[i, 4 * panel + column] = entries[column]


@inlined
def multiply_transposed(out: LaneArray, a: LaneArray, b: LaneArray) -> None:
    """out = a·bᵀ for square matrices, two rows by two columns at a time."""
    n = len(a)
    for row_pair in range((n + 1) // 2):
        i0, i1 = 2 * row_pair, min(2 * row_pair + 1, n - 1)
        for column_pair in range((n + 1) // 2):
            j0, j1 = 2 * column_pair, min(2 * column_pair + 1, n - 1)
            s00 = s01 = s10 = s11 = spread(0j)
            for turn in range(_PASSES):
                for k in range(n):
                    if turn == 0:
                        s00 = add_product(s00, a[i0, k], b[j0, k])
                        s01 = add_product(s01, a[i0, k], b[j1, k])
                    if turn == _PASSES - 1:
                        s10 = add_product(s10, a[i1, k], b[j0, k])
                        s11 = add_product(s11, a[i1, k], b[j1, k])
            out[i0, j0] = s00
            out[i0, j1] = s01
            out[i1, j0] = s10
            out[i1, j1] = s11


@inlined
def transpose(a: LaneArray) -> None:
    for i in range(len(a)):
        for j in range(i):
            a[i, j], a[j, i] = a[j, i], a[i, j]


@inlined
def set_identity(a: LaneArray, scale: complex) -> None:
    for i in range(len(a)):
        for j in range(len(a)):
            a[i, j] = spread(scale if i == j else 0j)


@inlined
def rescale(mantissa: Lanes, exponent: Lanes) -> tuple[Lanes, Lanes]:
    """The same number mantissa·2^exponent, with a mantissa near 1. Determinants are kept in this form."""
    real, imag = mantissa.real, mantissa.imag
    size = where_greater(real, 0.0, real, -real) + where_greater(imag, 0.0, imag, -imag)
    shift = binary_exponent(size)
    return mantissa * power_of_two(-shift), exponent + shift


@inlined
def invert(a: LaneArray, pivots: LaneArray) -> tuple[Lanes, Lanes]:
    """Replace `a` by its inverse, and return its determinant as (mantissa, binary exponent).

    Gauss-Jordan elimination, in which each lane picks its own pivot rows. `pivots` [n] is scratch.
    """
    n = len(a)
    mantissa, exponent = spread(1 + 0j), spread(0.0)
    preference = 1.0 if n <= _LARGEST_UNROLLED else _PIVOT_THRESHOLD**2
    for k in range(n):
        largest, chosen = squared_modulus(a[k, k]) * preference, spread(k)
        for i in range(k + 1, n):
            size = squared_modulus(a[i, k])
            chosen = where_greater(size, largest, i, chosen)
            largest = where_greater(size, largest, size, largest)
        pivots[k] = from_parts(chosen, 0.0)
        _swap_rows(a, k, chosen)
        pivot = a[k, k]
        mantissa, exponent = rescale(mantissa * where_greater(chosen, k, -pivot, pivot), exponent)
        reciprocal = 1.0 / pivot
        a[k, k] = spread(1 + 0j)
        for j in range(n):
            a[k, j] *= reciprocal
        for i in range(n):
            if i != k:
                factor = -a[i, k]
                a[i, k] = spread(0j)
                for j in range(n):
                    a[i, j] = add_product(a[i, j], factor, a[k, j])
    for back in range(n):
        _swap_rows(a.T, n - 1 - back, pivots[n - 1 - back].real)
    return mantissa, exponent


@inlined
def _swap_rows(a: LaneArray, k: int, chosen: Lanes) -> None:
    """In each lane, swap row k with the row ≥ k that the lane has `chosen`."""
    n = len(a)
    for i in range(k + 1, n):
        distance = (chosen - i) * (chosen - i)
        if n <= _LARGEST_UNROLLED or any_greater(0.5, distance):
            for j in range(n):
                upper, lower = a[k, j], a[i, j]
                a[k, j] = where_greater(0.5, distance, lower, upper)
                a[i, j] = where_greater(0.5, distance, upper, lower)
