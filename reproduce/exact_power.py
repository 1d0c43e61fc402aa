"""Σ on a plane Im φ = c, without Monte Carlo.

The holes' determinant is the particles' over det A. So the modulus of the weight is again the weight of a
Hubbard model, in which holes hop as particles do, and Σ = Z/∫|e^{−S}| is a ratio of two traces.
"""

from itertools import product

import numpy as np
from scipy.linalg import expm

from learnifold.exact.fock import occupations, one_body
from reproduce.cases import Case


def exact_power(case: Case, nt: int, shift: float = 0.0) -> float:
    system = case.at(nt)
    nx, step, variance = system.nx, system.delta * system.lattice.hopping, system.delta * case.U

    def trace(hole_sign: int, potential: float) -> float:
        total = 0.0
        for particles, holes in product(range(nx + 1), repeat=2):
            hop = np.kron(expm(one_body(step, particles)), expm(one_body(hole_sign * step, holes)))
            charge = occupations(nx, particles)[:, None] - occupations(nx, holes)
            exponent = variance / 2 * np.square(charge).sum(axis=-1) + potential * (particles + holes - nx)
            total += np.trace(np.linalg.matrix_power(hop * np.exp(-exponent.ravel()), nt))
        return total

    return float(trace(-1, 0.0) / trace(+1, shift) / np.exp(nt * nx * shift**2 / (2 * variance)))
