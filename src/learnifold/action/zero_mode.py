"""The exact integral over the zero mode θ.

θ enters as z = e^{iθ} in det(1 + zA) = det(1 + A)·p(z), where p(z) = det(G + z(1 − G)) has degree Nx
and G = (1 + A)⁻¹. So p is fixed by its values at the Nx + 1 roots of unity, which follow from the
stabilised G. The Gaussian integral of the particles' p times the holes' q is then a bilinear form

    Σ_kl e_k(A) e_l(A_hole) exp(−σ²(k − l)²/2) = det(1 + A) det(1 + A_hole) Σ_ij p_i K_ij q_j.
"""

import numpy as np

from learnifold.action.lanes import (
    LaneArray,
    Lanes,
    add_product,
    inlined,
    power_of_two,
    spread,
    where_greater,
)
from learnifold.action.matrices import invert
from learnifold.arrays import ComplexArray


def roots_of_unity(nx: int) -> ComplexArray:
    return np.exp(2j * np.pi * np.arange(nx + 1) / (nx + 1))


def pairing(nx: int, variance: float, centre: complex, one_field: bool) -> tuple[ComplexArray, float]:
    """K, scaled down to order 1, and the logarithm of that scale.

    Args:
        centre: The θ at which A is built. Near the saddle point the terms that count are the large ones.
        one_field: The holes' coefficients are the particles' in reverse order, so K pairs p with itself.
    """
    degree = np.arange(nx + 1)
    charge = degree[:, None] - (degree[::-1] if one_field else degree)
    log_weights = -variance * charge**2 / 2 - 1j * centre * charge
    scale = float(log_weights.real.max())
    to_coefficients = roots_of_unity(nx) ** -degree[:, None] / (nx + 1)
    return to_coefficients.T @ np.exp(log_weights - scale) @ to_coefficients, scale


@inlined
def evaluate_nodes(
    green: LaneArray, roots: ComplexArray, values: LaneArray, inverses: LaneArray, scratch: LaneArray
) -> None:
    """From Gᵀ, fill `values` [n + 1] with p(z) and `inverses` [n, n, n] with (G + z(1 − G))⁻¹ for z ≠ 1."""
    n = len(green)
    values[0] = spread(1 + 0j)
    for node in range(1, n + 1):
        z, matrix = roots[node], inverses[node - 1]
        for i in range(n):
            for j in range(n):
                matrix[i, j] = add_product(z if i == j else 0j, green[j, i], 1 - z)
        mantissa, exponent = invert(matrix, scratch)
        values[node] = mantissa * where_greater(exponent, -1000.0, power_of_two(exponent), 0.0)


@inlined
def pair_nodes(kernel: ComplexArray, particles: LaneArray, holes: LaneArray, shares: LaneArray) -> Lanes:
    """Σ p_i K_ij q_j. Fills `shares` [2, n + 1] with its derivatives by log p_i and by log q_j."""
    total = spread(0j)
    for i in range(len(particles)):
        row = column = spread(0j)
        for j in range(len(particles)):
            row = add_product(row, holes[j], kernel[i, j])
            column = add_product(column, particles[j], kernel[j, i])
        shares[0, i] = row * particles[i]
        shares[1, i] = column * holes[i]
        total += shares[0, i]
    return total


@inlined
def add_response(
    response: LaneArray, roots: ComplexArray, shares: LaneArray, total: Lanes, inverses: LaneArray
) -> None:
    """Add the Y with d log(Σ p K q) = tr(Y·dG), for the G of one species."""
    n = len(response)
    for node in range(1, n + 1):
        weight = shares[node] * (1 - roots[node]) / total
        for i in range(n):
            for j in range(n):
                response[i, j] = add_product(response[i, j], weight, inverses[node - 1, i, j])
