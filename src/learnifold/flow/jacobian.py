"""Derivatives of a flowed field by its real starting point, along the steps that the flow took."""

import numpy as np

from learnifold.action import Hubbard
from learnifold.arrays import ComplexArray, RealArray
from learnifold.flow.runge_kutta import Step

_DIFFERENCE = 1e-6


def flowed_jacobian(model: Hubbard, path: list[Step], row: int) -> ComplexArray:
    """J = dφ/dx of one field, from dJ/dτ = (H·J)* with the analytic Hessian H. O((Nt·Nx)³) per step."""
    jacobian = np.eye(model.shape[0] * model.shape[1], dtype=complex)
    for rows, sizes, stages in path:
        for index in np.flatnonzero(rows == row):
            size, slope, total = sizes[index].item(), np.zeros_like(jacobian), np.zeros_like(jacobian)
            hessians = model.hessian(np.stack([stage[index] for stage in stages]))
            for hessian, advance, weight in zip(hessians, (0, 0.5, 0.5, 1), (1, 2, 2, 1), strict=True):
                slope = (hessian @ (jacobian + advance * size * slope)).conj()
                total += weight * slope
            jacobian += size / 6 * total
    return jacobian


def pull_back(model: Hubbard, path: list[Step], gradient: ComplexArray) -> RealArray:
    """Re(Jᵀ·gradient), roughly, for the cost of a few gradients per step.

    The adjoint of the flow obeys the same equation as J, with the steps in reverse order.
    """
    adjoint = gradient.conj()
    for rows, size, (_, _, midpoint, _) in reversed(path):
        base, vector = model.gradient(midpoint), adjoint[rows]
        slope = np.zeros_like(vector)
        for _ in range(2):
            nudged = midpoint + _DIFFERENCE * (vector + size / 2 * slope)
            slope = ((model.gradient(nudged) - base) / _DIFFERENCE).conj()
        adjoint[rows] = vector + size * slope
    return adjoint.real
