"""Exact factors of the hopping's exponential."""

import numpy as np

from learnifold.arrays import RealArray

_SMALLEST_FACTORED = 16


def kronecker_sum(matrix: RealArray) -> tuple[RealArray, RealArray]:
    """(a, b) with matrix = a⊗1 + 1⊗b, as nearly equal in size as can be. Failing that, b is the 1×1 zero.

    Then e^matrix = e^a ⊗ e^b, with no checkerboard's error. On an L×L square lattice a product with it takes
    2L multiplications for each entry, and not L².
    """
    n = len(matrix)
    divisors = [size for size in range(2, n) if n % size == 0 and n >= _SMALLEST_FACTORED]
    for size in sorted(divisors, key=lambda size: size + n // size):
        outer, inner = matrix[::size, ::size], matrix[:size, :size] - matrix[0, 0] * np.eye(size)
        rebuilt = np.kron(outer, np.eye(size)) + np.kron(np.eye(n // size), inner)
        if np.abs(rebuilt - matrix).max() <= 1e-14 * np.abs(matrix).max():
            return outer, inner
    return matrix, np.zeros((1, 1))
