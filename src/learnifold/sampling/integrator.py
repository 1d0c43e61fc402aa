"""Molecular dynamics that treats the Gaussian part of the action exactly.

With the mass matrix C⁻¹, the Gaussian ½ xᵀC⁻¹x rotates every mode of (x, v) at unit frequency. The rest
of the action kicks v between the rotations. Any force gives a reversible map that keeps volume.
"""

import math

import numpy as np
from numba import njit

from learnifold.arrays import RealArray
from learnifold.sampling.target import Point, Target


def integrate(target: Target, start: Point, v: RealArray, angle: float, steps: int) -> Point:
    """The end of a trajectory of length `angle`. The contiguous velocity `v` is advanced in place."""
    step = angle / steps

    def advance(x: RealArray, force: RealArray, kick: float, turn: float) -> RealArray:
        pull = target.action.gaussian.times_covariance(force)
        flat = _kick_and_turn(x.ravel(), v.reshape(-1), pull.ravel(), kick, math.cos(turn), math.sin(turn))
        return flat.reshape(x.shape)

    x = advance(start.x, start.force, step / 2, step)
    for _ in range(steps - 1):
        x = advance(x, target.force(x), step, step)
    end = target.point(x)
    advance(x, end.force, step / 2, 0.0)
    return end


@njit(nogil=True, cache=True)
def _kick_and_turn(
    x: RealArray, v: RealArray, pull: RealArray, kick: float, cos: float, sin: float
) -> RealArray:
    """Returns the new x. As one call, since threads wait for Python's lock after each of NumPy's."""
    turned = np.empty_like(x)
    for i in range(len(x)):
        kicked = v[i] - (pull[i] - x[i]) * kick
        turned[i], v[i] = cos * x[i] + sin * kicked, kicked * cos - sin * x[i]
    return turned
