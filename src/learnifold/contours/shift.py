"""Planes parallel to the real one."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours.protocol import PullBack


class ConstantShift:
    """φ = x + i·shift, where `shift` is one number or one per column of the field. 0 is the real plane."""

    def __init__(self, shift: ArrayLike = 0.0) -> None:
        self.shift = np.asarray(shift, dtype=float)

    def embed(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        return _shifted(x.reshape(-1, self.shift.size), self.shift.ravel()).reshape(x.shape), np.real

    def log_det(self, x: RealArray) -> ComplexArray:
        return np.zeros(len(x), dtype=complex)


@njit(nogil=True, cache=True)
def _shifted(rows: RealArray, shift: RealArray) -> ComplexArray:
    field = np.empty(rows.shape, dtype=np.complex128)
    for i in range(len(rows)):
        for j in range(len(shift)):
            field[i, j] = complex(rows[i, j], shift[j])
    return field
