"""Planes parallel to the real one."""

from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from learnifold.arrays import ComplexArray, RealArray
from learnifold.contours.protocol import PullBack


class ConstantShift:
    """φ = x + i·shift, where `shift` is one number or one per column of the field. 0 is the real plane."""

    def __init__(self, shift: ArrayLike = 0.0) -> None:
        self.shift = np.asarray(shift, dtype=float)

    def embed(self, x: RealArray) -> tuple[ComplexArray, PullBack]:
        field = np.empty(x.shape, dtype=complex)
        field.real = x
        field.imag = self.shift
        return field, np.real

    def log_det(self, x: RealArray) -> ComplexArray:
        return np.zeros(len(x), dtype=complex)


def is_plane(contour: object) -> TypeGuard[ConstantShift]:
    """A subclass of `ConstantShift` need not be one."""
    return type(contour) is ConstantShift
