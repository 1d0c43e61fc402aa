"""Molecular dynamics that treats the Gaussian part of the action exactly.

With the mass matrix C⁻¹, the Gaussian ½ xᵀC⁻¹x rotates every mode of (x, v) at unit frequency. The rest
of the action kicks v between the rotations. Any force gives a reversible map that keeps volume.
"""

import math

from learnifold.arrays import RealArray
from learnifold.sampling.target import Point, Target


def integrate(target: Target, start: Point, v: RealArray, angle: float, steps: int) -> Point:
    """The end of a trajectory of length `angle`. The velocity `v` is advanced in place."""
    step = angle / steps
    cos, sin = math.cos(step), math.sin(step)

    def kick(x: RealArray, force: RealArray, time: float) -> RealArray:
        rest = target.action.gaussian.times_covariance(force)
        rest -= x
        rest *= time
        return rest

    x = start.x
    v -= kick(x, start.force, step / 2)
    for remaining in reversed(range(steps)):
        x, before = cos * x + sin * v, x
        v *= cos
        v -= sin * before
        if remaining:
            v -= kick(x, target.force(x), step)
    end = target.point(x)
    v -= kick(x, end.force, step / 2)
    return end
