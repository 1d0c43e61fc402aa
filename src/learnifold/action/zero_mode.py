"""The exact integral over the zero mode θ.

Let A be built with iθ = u, the centre. Then det(1 + zA) = det(1 + A)·p(z), where p(z) = det(G + z(1 − G))
has degree Nx and G = (1 + A)⁻¹. So the coefficients p_k follow from the stabilised G by a Fourier
transform over the Nx + 1 roots of unity. With the holes' q_l, the Gaussian integral is

    det(1 + A) det(1 + A_hole) Σ_kl p_k q_l w_{k−l},    w_Q = exp(−σ²Q²/2 − uQ).

A coefficient is accurate only relative to the largest one. So the centre must be near the saddle point
Re u = −σ²⟨Q⟩, where the terms that count are the large ones. At low temperature that depends on the field.
"""

from typing import NamedTuple

import numpy as np

from learnifold.arrays import ComplexArray
from learnifold.simd.compiler import inlined
from learnifold.simd.lanes import (
    LaneArray,
    Lanes,
    add_product,
    exp,
    from_parts,
    power_of_two,
    spread,
    squared_modulus,
    where_greater,
)
from learnifold.simd.matrices import invert


class Polynomials(NamedTuple):
    """Storage. Those with an axis of 2 hold the particles, then the holes."""

    values: LaneArray  # p at the roots of unity, [2, n + 1]
    coefficients: LaneArray  # p_k, [2, n + 1]
    partners: LaneArray  # the derivative of the sum by p_k, [2, n + 1]
    weights: LaneArray  # w_Q from Q = −n, scaled to at most 1, [2n + 1]


def fourier_matrix(nx: int) -> ComplexArray:
    """z_j^{−k} for the nx + 1 roots of unity z_j."""
    return np.exp(-2j * np.pi * np.outer(np.arange(nx + 1), np.arange(nx + 1)) / (nx + 1))


@inlined
def invert_shifted(green: LaneArray, z: complex, out: LaneArray, pivots: LaneArray) -> Lanes:
    """out = (G + z(1 − G))⁻¹, for any `green` G. Returns p(z)."""
    for i in range(len(out)):
        for j in range(len(out)):
            out[i, j] = add_product(z if i == j else 0j, green[i, j], 1 - z)
    mantissa, exponent = invert(out, pivots)
    return mantissa * where_greater(exponent, -1000.0, power_of_two(exponent), 0.0)


@inlined
def find_coefficients(
    green: LaneArray, fourier: ComplexArray, terms: Polynomials, species: int, inverses: LaneArray
) -> None:
    """From Gᵀ, fill in one species' p, and `inverses` [n, n, n] with (G + z(1 − G))⁻ᵀ for each z ≠ 1."""
    n, values = len(green), terms.values[species]
    values[0] = spread(1 + 0j)
    for node in range(1, n + 1):
        values[node] = invert_shifted(green, fourier[1, node].conjugate(), inverses[node - 1], terms.weights)
    for k in range(n + 1):
        total = spread(0j)
        for node in range(n + 1):
            total = add_product(total, values[node], fourier[k, node])
        terms.coefficients[species, k] = total * (1 / (n + 1))


@inlined
def mirror_coefficients(terms: Polynomials) -> None:
    """With one field A_hole = A⁻ᵀ, so the holes' coefficients are the particles' in reverse order."""
    n = terms.values.shape[1] - 1
    for k in range(n + 1):
        terms.coefficients[1, k] = terms.coefficients[0, n - k]


@inlined
def fill_weights(weights: LaneArray, variance: float, centre: Lanes) -> Lanes:
    """Fill in the scaled w_Q, and return the logarithm of the scale."""
    n = len(weights) // 2
    scale = spread(0.0)
    for index in range(2 * n + 1):
        weights[index] = -(index - n) * (centre + variance * (index - n) / 2)
        scale = where_greater(weights[index].real, scale, weights[index].real, scale)
    for index in range(2 * n + 1):
        exponent = weights[index].real - scale
        weights[index] = exp(
            from_parts(where_greater(-300.0, exponent, -300.0, exponent), weights[index].imag)
        )
    return scale


@inlined
def pair_coefficients(terms: Polynomials) -> Lanes:
    """Σ p_k q_l w_{k−l}. Fills in the partners."""
    n = terms.values.shape[1] - 1
    total = spread(0j)
    for k in range(n + 1):
        of_particles = of_holes = spread(0j)
        for other in range(n + 1):
            of_particles = add_product(
                of_particles, terms.coefficients[1, other], terms.weights[n + k - other]
            )
            of_holes = add_product(of_holes, terms.coefficients[0, other], terms.weights[n + other - k])
        terms.partners[0, k], terms.partners[1, k] = of_particles, of_holes
        total = add_product(total, of_particles, terms.coefficients[0, k])
    return total


@inlined
def assess_centre(terms: Polynomials, total: Lanes) -> tuple[Lanes, Lanes]:
    """The squared factor by which rounding errors grew in `total`, and the ⟨Q⟩ of the large coefficients."""
    growth, charge = 1.0 / squared_modulus(total), spread(0.0)
    for species in range(2):
        norm = degree = spread(0.0)
        for k in range(terms.values.shape[1]):
            size = squared_modulus(terms.coefficients[species, k])
            norm, degree = norm + size, degree + k * size
        growth *= norm
        charge += (1 - 2 * species) * degree / norm
    return growth, charge


@inlined
def add_response(
    response: LaneArray,
    fourier: ComplexArray,
    terms: Polynomials,
    species: int,
    total: Lanes,
    inverses: LaneArray,
) -> None:
    """Add the Y with d log(`total`) = tr(Y·dG), for the G of one species."""
    n = len(response)
    for node in range(1, n + 1):
        weight = spread(0j)
        for k in range(n + 1):
            weight = add_product(weight, terms.partners[species, k], fourier[k, node])
        weight *= terms.values[species, node] * ((1 - fourier[1, node].conjugate()) / (n + 1)) / total
        for i in range(n):
            for j in range(n):
                response[j, i] = add_product(response[j, i], weight, inverses[node - 1, i, j])
