"""Molecular dynamics that treats the Gaussian part of the action exactly.

With the mass matrix C⁻¹, the Gaussian ½ xᵀC⁻¹x rotates every mode of (x, v) at unit frequency. The rest
of the action kicks v between the rotations. Any force gives a reversible map that keeps volume.

Shahbaba, Lan, Johnson and Neal, "Split Hamiltonian Monte Carlo", Stat. Comput. 24, 339 (2014). For the
mass matrix and the length of a quarter period: Ostmeyer and Buividovich, arXiv:2404.09723.
"""

import math

import numpy as np

from learnifold.arrays import RealArray
from learnifold.sampling.state import State, Target
from learnifold.simd.compiler import kernel


def integrate(start: State, v: RealArray, angle: float, steps: int) -> State:
    """The end of a trajectory of length `angle`. The contiguous velocity `v` is advanced in place."""
    target, step = start.target, angle / steps
    assert isinstance(target, Target)

    def advance(x: RealArray, force: RealArray, kick: float, turn: float) -> RealArray:
        pull = target.model.gaussian.times_covariance(force)
        flat = _kick_and_turn(x.ravel(), v.reshape(-1), pull.ravel(), kick, math.cos(turn), math.sin(turn))
        return flat.reshape(x.shape)

    x = advance(start.x, start.force, step / 2, step)
    for _ in range(steps - 1):
        x = advance(x, target.force(x), step, step)
    end = start.at(x)
    advance(x, end.force, step / 2, 0.0)
    return end


@kernel
def _kick_and_turn(
    x: RealArray, v: RealArray, pull: RealArray, kick: float, cos: float, sin: float
) -> RealArray:
    """Returns the new x. As one call, since threads wait for Python's lock after each of NumPy's."""
    turned = np.empty_like(x)
    for i in range(len(x)):
        kicked = v[i] - (pull[i] - x[i]) * kick
        turned[i], v[i] = cos * x[i] + sin * kicked, kicked * cos - sin * x[i]
    return turned
