"""Orthonormal bases and inverses of real matrices of lanes. The padding of a matrix holds zeros."""

from learnifold.simd.compiler import compact_inlined, subroutine
from learnifold.simd.lanes import (
    Lanes,
    absolute,
    add_product,
    any_greater,
    spread,
    square_root,
    where_greater,
)
from learnifold.simd.real_matrix import Matrix, at, transposed
from learnifold.simd.real_products import TILE, multiply, multiply_add

_PIVOT_THRESHOLD = 3.0
"""Rows are swapped only for a pivot this many times as large, since each lane has its own swaps."""


@subroutine
def orthonormalise(a: Matrix, rows: int, length: int, norms: Matrix, overlaps: Matrix) -> None:
    """Make the rows of `a` orthonormal, by modified Gram-Schmidt in blocks of four.

    norms[i] is what row i was divided by. `overlaps` [rows, 4] is scratch.
    """
    for first in range(0, rows, TILE):
        last = min(first + TILE, rows)
        for i in range(first, last):
            norms[i] = square_root(_dot(a, i, i, length))
            scale = 1.0 / norms[i]
            for k in range(length):
                a[i, k] *= scale
            for j in range(i + 1, last):
                overlap = -_dot(a, i, j, length)
                for k in range(length):
                    a[j, k] = add_product(a[j, k], overlap, a[i, k])
        block = at(a, first, 0)
        for later in range(last, rows, TILE):
            multiply(overlaps, at(a, later, 0), transposed(block), TILE, length, TILE)
            for i in range(TILE):
                for j in range(TILE):
                    overlaps[i, j] = -overlaps[i, j]
            multiply_add(at(a, later, 0), overlaps, block, TILE, TILE, length)


@compact_inlined
def _dot(a: Matrix, i: int, j: int, length: int) -> Lanes:
    """`length` is even."""
    even = odd = spread(0.0)
    for k in range(0, length, 2):
        even = add_product(even, a[i, k], a[j, k])
        odd = add_product(odd, a[i, k + 1], a[j, k + 1])
    return even + odd


@subroutine
def invert(a: Matrix, n: int, pivots: Matrix, steps: Matrix) -> None:
    """Replace `a` by its inverse, by Gauss-Jordan elimination in which each lane picks its own pivot rows.

    Each step adds a matrix of rank one. Four are kept back in `steps` [9, n], and added as one product.
    The determinant is the product of pivots[:n].
    """
    columns, rows, choices = steps, at(steps, TILE, 0), steps[2 * TILE]
    for first in range(0, n, TILE):
        count = min(TILE, n - first)
        for step in range(count):
            k = first + step
            for i in range(n):
                columns[step, i] = _pending(a, columns, rows, step, i, k)
            largest, chosen = absolute(columns[step, k]) * _PIVOT_THRESHOLD, spread(k)
            for i in range(k + 1, n):
                size = absolute(columns[step, i])
                chosen = where_greater(size, largest, i, chosen)
                largest = where_greater(size, largest, size, largest)
            choices[k] = chosen
            _swap_rows(a, k, chosen, n, n)
            _swap_rows(transposed(columns), k, chosen, n, step + 1)
            pivots[k] = where_greater(chosen, k, -columns[step, k], columns[step, k])

            # Row k and column k start afresh from zero, so that the step sets them and does not add to them.
            reciprocal = -1.0 / columns[step, k]
            for j in range(n):
                rows[step, j] = _pending(a, columns, rows, step, k, j) * reciprocal
            for j in range(n):
                a[k, j] = a[j, k] = spread(0.0)
            for earlier in range(step):
                columns[earlier, k] = rows[earlier, k] = spread(0.0)
            columns[step, k], rows[step, k] = spread(-1.0), reciprocal
        multiply_add(a, transposed(columns), rows, n, count, n)
    for k in range(n - 1, -1, -1):
        _swap_rows(transposed(a), k, choices[k], n, n)


@compact_inlined
def _pending(a: Matrix, columns: Matrix, rows: Matrix, steps: int, i: int, j: int) -> Lanes:
    value = a[i, j]
    for step in range(steps):
        value = add_product(value, columns[step, i], rows[step, j])
    return value


@compact_inlined
def _swap_rows(a: Matrix, k: int, chosen: Lanes, rows: int, columns: int) -> None:
    """In each lane, swap row k with the row ≥ k that the lane has `chosen`."""
    for i in range(k + 1, rows if any_greater(chosen, k) else 0):
        distance = absolute(chosen - i)
        for j in range(columns if any_greater(0.5, distance) else 0):
            upper, lower = a[k, j], a[i, j]
            a[k, j] = where_greater(0.5, distance, lower, upper)
            a[i, j] = where_greater(0.5, distance, upper, lower)
