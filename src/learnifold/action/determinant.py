"""det(1 + A) for A = B_{Nt−1} ⋯ B_0 with B_t = E·diag(d_t), and its derivative, at any temperature.

The product is never formed, since its scales span e^{β·bandwidth}. It is carried as a pair with
A = H·G⁻¹, and slices are applied to H. Whenever H has grown large, and after the last slice, the pair
is normalised:

    N = G + H,    G ← G·N⁻¹,    H ← 1 − G.

Then G = (1 + A)⁻¹ of the slices so far, and det(1 + A) is the product of all det N. The derivative
runs the same steps backwards. Both ways cost one real-by-complex product per slice.

Matrices that slices act on from the left are stored transposed, so that every product is along rows.
"""

from typing import NamedTuple

from learnifold.action.lanes import LaneArray, Lanes, add_product, any_greater, inlined, spread
from learnifold.action.matrices import (
    invert,
    multiply_real,
    multiply_transposed,
    rescale,
    set_identity,
    transpose,
)
from learnifold.arrays import BoolArray, RealArray

GROWTH_LIMIT = 1e3
"""The Frobenius norm of H at which it is normalised. Rounding errors grow in proportion."""


class Sweep(NamedTuple):
    """One species' input, and what the forward sweep leaves for the backward one."""

    hopping: RealArray  # E, from `in_panels`
    factors: LaneArray  # d_t, [nt, n]
    slices: LaneArray  # (diag(d_t)·H)ᵀ, [nt, n, n]
    normalised: BoolArray  # whether a normalisation follows slice t, [nt]
    inverses: LaneArray  # N⁻¹ of each normalisation, [nt, n, n]; mostly never touched
    greens: LaneArray  # Gᵀ before the first normalisation and after each, [nt + 1, n, n]; likewise


@inlined
def sweep_forward(sweep: Sweep, scratch: LaneArray) -> tuple[Lanes, Lanes, LaneArray]:
    """det(1 + A) as (mantissa, binary exponent), and Gᵀ. `scratch` is [3, n, n]."""
    nt, n = sweep.factors.shape
    grown = scratch[0]
    set_identity(grown, 1 + 0j)
    set_identity(sweep.greens[0], 1 + 0j)
    mantissa, exponent, count = spread(1 + 0j), spread(0.0), 0
    for t in range(nt):
        scaled, real_size, imag_size = sweep.slices[t], spread(0.0), spread(0.0)
        for j in range(n):
            for x in range(n):
                value = grown[j, x] * sweep.factors[t, x]
                scaled[j, x] = value
                real_size = add_product(real_size, value.real, value.real)
                imag_size = add_product(imag_size, value.imag, value.imag)
        multiply_real(grown, scaled, sweep.hopping)
        sweep.normalised[t] = t == nt - 1 or any_greater(real_size + imag_size, GROWTH_LIMIT**2)
        if sweep.normalised[t]:
            before, after, inverse = sweep.greens[count], sweep.greens[count + 1], sweep.inverses[count]
            for i in range(n):
                for j in range(n):
                    inverse[i, j] = before[i, j] + grown[i, j]
                    scratch[1, j, i] = before[i, j]
            factor, shift = invert(inverse, scratch[2, 0])
            mantissa, exponent = rescale(mantissa * factor, exponent + shift)
            multiply_transposed(after, inverse, scratch[1])
            transpose(inverse)
            for i in range(n):
                for j in range(n):
                    grown[i, j] = (1.0 if i == j else 0.0) - after[i, j]
            count += 1
    return mantissa, exponent, sweep.greens[count]


@inlined
def sweep_backward(sweep: Sweep, response: LaneArray, out: LaneArray, scratch: LaneArray) -> None:
    """out[t, x] = ∂L/∂log d_tx for L = log det(1 + A) + f(G), where df = tr(`response`·dG).

    With f = 0 this is the occupation of site x at time t. `response` is overwritten.
    """
    nt, n = sweep.factors.shape
    adjoint, product = scratch[0], scratch[1]
    set_identity(adjoint, 0j)
    count = 0
    for t in range(nt):
        count += sweep.normalised[t]
    for back in range(nt):
        t = nt - 1 - back
        if sweep.normalised[t]:
            # With Y the response: Z = N⁻¹(1 − Y·G) is the adjoint of H, and N⁻¹·Y + Z that of G.
            count -= 1
            inverse = sweep.inverses[count]
            for i in range(n):
                for j in range(n):
                    product[j, i] = response[i, j] - adjoint[i, j]
            multiply_transposed(response, inverse, product)
            multiply_transposed(product, response, sweep.greens[count + 1])
            for i in range(n):
                for j in range(n):
                    adjoint[i, j] = inverse[i, j] - product[i, j]
                    response[i, j] += adjoint[i, j]
        multiply_real(product, adjoint, sweep.hopping)
        for x in range(n):
            out[t, x] = spread(0j)
        for j in range(n):
            for x in range(n):
                out[t, x] = add_product(out[t, x], sweep.slices[t, j, x], product[j, x])
                adjoint[j, x] = product[j, x] * sweep.factors[t, x]
