"""The integral of weight × observable over the zero mode θ.

With z = e^{i(θ − θ₀)}, both determinants times a contraction of charge q are z^{qτ/Nt} Σ_m f_m z^m, where
|m| ≤ Nx. The f_m follow from the values at 2Nx + 1 roots of unity, and each term has the Gaussian average

    exp(−σ²μ²/2 − iμθ₀),    μ = m + qτ/Nt.

On a large lattice fewer roots will do. With θ₀ on the tangent plane, the f_m fall off about the mean charge
like a distribution of variance Nx/2 or less, so n roots err by about exp(−n²/(Nx + 2/σ²)).
"""

import math
from typing import NamedTuple

import numpy as np

from learnifold.action.channels import Channels
from learnifold.arrays import ComplexArray, IntArray

TOLERANCE = 1e-10
_OFF_AXIS = 0.4
"""Re θ₀. It keeps the nodes away from the zeros that a symmetry puts at θ = 0 or π."""


class Quadrature(NamedTuple):
    """θ₀, the nodes z, and their weights [nodes, nt, kinds], up to a common factor."""

    centre: complex
    nodes: ComplexArray
    weights: ComplexArray


def zero_mode_quadrature(channels: Channels, charges: IntArray) -> Quadrature:
    nt, nx, variance = channels.system.nt, channels.system.nx, channels.zero_mode_variance
    height = nt * channels.charge_coupling * channels.tangent_shift[:nx] @ channels.zero_mode_weights
    centre = complex(_OFF_AXIS, height)
    reach = min(nx, math.ceil(math.sqrt(-math.log(TOLERANCE) * (nx + 2 / variance)) / 2))
    powers = np.clip(round(height / variance), reach - nx, nx - reach) + np.arange(-reach, reach + 1)

    frequencies = powers[:, None, None] + np.outer(np.arange(nt) / nt, charges)
    exponents = -variance * frequencies**2 / 2 - 1j * centre * frequencies
    nodes = np.exp(2j * np.pi * np.arange(len(powers)) / len(powers))
    weights = np.tensordot(nodes[:, None] ** -powers, np.exp(exponents - exponents.real.max()), 1)
    sizes = np.abs(weights / np.abs(weights).max(axis=0).clip(np.finfo(float).tiny)).max(axis=(1, 2))
    return Quadrature(centre, nodes[sizes > TOLERANCE], weights[sizes > TOLERANCE])
