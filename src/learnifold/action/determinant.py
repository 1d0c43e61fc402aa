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

from learnifold.arrays import BoolArray, RealArray
from learnifold.simd.access import borrowed, prefetch
from learnifold.simd.compiler import inlined
from learnifold.simd.lanes import LaneArray, Lanes, add_product, any_greater, spread, squared_modulus
from learnifold.simd.matrices import (
    invert,
    multiply_real,
    multiply_transposed,
    rescale,
    set_identity,
    times_panel,
    transpose,
)

GROWTH_LIMIT = 1e3
"""The Frobenius norm of H at which it is normalised. Rounding errors grow in proportion."""
_SMALLEST_PREFETCHED = 12
"""With fewer sites the slices stay in the cache."""


class Propagation(NamedTuple):
    """One species' input, and what the forward propagation leaves for the backward one."""

    hopping: RealArray  # E, from `in_panels`
    factors: LaneArray  # d_t, [nt, n]
    slices: LaneArray  # (diag(d_t)·H)ᵀ, [nt, n, n]
    normalised: BoolArray  # whether a normalisation follows slice t, [nt]
    inverses: LaneArray  # N⁻¹ of each normalisation, [nt, n, n]; mostly never touched
    greens: LaneArray  # Gᵀ before the first normalisation and after each, [nt + 1, n, n]; likewise


@inlined
def propagate_forward(propagation: Propagation, spares: LaneArray) -> tuple[Lanes, Lanes, LaneArray]:
    """det(1 + A) as (mantissa, binary exponent), and Gᵀ. `spares` [3, n, n] is overwritten."""
    propagation, transposed_green, pivot_rows = borrowed(propagation), spares[1], spares[2, 0]
    nt, n = propagation.factors.shape
    set_identity(propagation.greens[0], 1 + 0j)
    set_identity(propagation.slices[0], 0j)
    mantissa, exponent, size, count = spread(1 + 0j), spread(0.0), spread(0.0), 0
    for x in range(n):
        propagation.slices[0, x, x] = propagation.factors[0, x]
        size += squared_modulus(propagation.factors[0, x])
    for t in range(nt):
        propagation.normalised[t] = t == nt - 1 or any_greater(size, GROWTH_LIMIT**2)
        if not propagation.normalised[t]:
            size = _advance(propagation, t)
            continue
        factor, shift = _normalise(propagation, t, count, transposed_green, pivot_rows)
        mantissa, exponent = rescale(mantissa * factor, exponent + shift)
        count += 1
        if t < nt - 1:
            size = _restart(propagation, t, propagation.greens[count])
    return mantissa, exponent, propagation.greens[count]


@inlined
def _advance(propagation: Propagation, t: int) -> Lanes:
    """Fill in slice t + 1 from slice t, and return its squared norm."""
    n, size = propagation.factors.shape[1], spread(0.0)
    before, after, factors = propagation.slices[t], propagation.slices[t + 1], propagation.factors[t + 1]
    for j in range(n):
        for panel in range((n + 3) // 4):
            entries = times_panel(before, j, propagation.hopping, panel)
            for column in range(4):
                x = 4 * panel + column
                if x < n:
                    value = entries[column] * factors[x]
                    after[j, x] = value
                    size += squared_modulus(value)
    return size


@inlined
def _restart(propagation: Propagation, t: int, green: LaneArray) -> Lanes:
    """As `_advance`, from the H = 1 − G that a normalisation leaves."""
    n, size = propagation.factors.shape[1], spread(0.0)
    for j in range(n):
        for x in range(n):
            value = ((1.0 if j == x else 0.0) - green[j, x]) * propagation.factors[t + 1, x]
            propagation.slices[t + 1, j, x] = value
            size += squared_modulus(value)
    return size


@inlined
def _normalise(
    propagation: Propagation, t: int, count: int, transposed_green: LaneArray, pivot_rows: LaneArray
) -> tuple[Lanes, Lanes]:
    """Fill in N⁻¹ and the next G after slice t, which has `count` normalisations before it. Returns det N."""
    n = propagation.factors.shape[1]
    before, after, inverse = (
        propagation.greens[count],
        propagation.greens[count + 1],
        propagation.inverses[count],
    )
    multiply_real(inverse, propagation.slices[t], propagation.hopping)
    for i in range(n):
        for j in range(n):
            inverse[i, j] += before[i, j]
            transposed_green[j, i] = before[i, j]
    determinant = invert(inverse, pivot_rows)
    if count:
        multiply_transposed(after, inverse, transposed_green)
    else:
        for i in range(n):
            for j in range(n):
                after[i, j] = inverse[i, j]
    transpose(inverse)
    return determinant


@inlined
def propagate_backward(
    propagation: Propagation, response: LaneArray, out: LaneArray, adjoints: LaneArray
) -> None:
    """out[t, x] = ∂L/∂log d_tx for L = log det(1 + A) + f(G), where df = tr(`response`·dG).

    With f = 0 this is the occupation of site x at time t. `response` and the two `adjoints`, which
    take turns, are overwritten.
    """
    propagation = borrowed(propagation)
    nt, n = propagation.factors.shape
    set_identity(adjoints[0], 0j)
    count = 0
    for t in range(nt):
        count += propagation.normalised[t]
    for back in range(nt):
        t = nt - 1 - back
        adjoint, spare = adjoints[back % 2], adjoints[1 - back % 2]
        if propagation.normalised[t]:
            count -= 1
            undo_normalisation(propagation, count, response, adjoint, spare)
        for x in range(n):
            out[t, x] = spread(0j)
        for j in range(n):
            for panel in range((n + 3) // 4):
                entries = times_panel(adjoint, j, propagation.hopping, panel)
                for column in range(4):
                    x = 4 * panel + column
                    if x < n:
                        if n >= _SMALLEST_PREFETCHED:
                            prefetch(propagation.slices, (t * n + j + 1) * n + x)
                        out[t, x] = add_product(out[t, x], propagation.slices[t, j, x], entries[column])
                        spare[j, x] = entries[column] * propagation.factors[t, x]


@inlined
def undo_normalisation(
    propagation: Propagation, count: int, response: LaneArray, adjoint: LaneArray, product: LaneArray
) -> None:
    """With Y = `response` − `adjoint`: Z = N⁻¹(1 − Y·G) is the new adjoint of H, and N⁻¹·Y + Z that of G."""
    n, inverse, is_zero = len(adjoint), propagation.inverses[count], True
    for i in range(n):
        for j in range(n):
            response[i, j] -= adjoint[i, j]
            product[j, i] = response[i, j]
            is_zero &= not any_greater(squared_modulus(response[i, j]), 0.0)
    if not is_zero:  # with f = 0, the last normalisation has Y = 0
        multiply_transposed(response, inverse, product)
        multiply_transposed(product, response, propagation.greens[count + 1])
    for i in range(n):
        for j in range(n):
            adjoint[i, j] = inverse[i, j] - product[i, j]
            response[i, j] += adjoint[i, j]
