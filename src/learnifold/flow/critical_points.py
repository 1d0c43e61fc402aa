"""Critical points of the action among the fields that are constant in space and time."""

import math

import numpy as np

from learnifold.action import Hubbard
from learnifold.arrays import ComplexArray

_NEWTON_STEPS = 40


def constant_critical_points(model: Hubbard, periods: int = 3) -> ComplexArray:
    """The z at which Σ_tx dS/dφ_tx vanishes for φ ≡ z (and χ = 0), sorted by |Re z|: the main one first.

    Where all sites are alike, these are critical points of the whole action. With θ = Nt·√α·z and the
    eigenvalues ε_k of h, they solve θ/σ² = i Σ_k tanh((β(ε_k + μ) + iθ)/2), where σ² is the variance of θ.
    Newton's method starts on a grid that covers |Re θ| ≤ 2π·`periods` and the heights of all the zeros.
    """
    system, variance = model.system, model.channels.zero_mode_variance
    levels = system.beta * (np.linalg.eigvalsh(system.lattice.hopping) + system.mu)
    width, height = math.tau * periods, variance * system.nx
    heights = np.r_[np.linspace(-height, height, 21), levels - 0.5, levels + 0.5]
    theta = (np.linspace(-width, width, 16 * periods + 1)[:, None] + 1j * np.unique(heights.round(1))).ravel()
    with np.errstate(all="ignore"):  # starts that run away are dropped
        for _ in range(_NEWTON_STEPS):
            tanh = np.tanh((levels + 1j * theta[:, None]) / 2)
            residual = theta / variance - 1j * tanh.sum(axis=1)
            step = residual / (1 / variance + (1 - tanh**2).sum(axis=1) / 2)
            theta = theta - step / np.maximum(1, np.abs(step))
    theta = theta[(np.abs(residual) < 1e-10) & (np.abs(theta.real) <= width)]
    distinct: list[complex] = []
    while theta.size:
        distinct.append(theta[np.lexsort((np.abs(theta), np.abs(theta.real).round(6)))[0]])
        theta = theta[np.abs(theta - distinct[-1]) > 1e-6]
    return np.array(distinct) / (system.nt * model.channels.charge_coupling)
