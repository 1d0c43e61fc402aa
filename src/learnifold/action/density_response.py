"""How the fermions' density answers the field: their part of the Hessian, among a few waves in time.

With the propagator P = M⁻¹ of a species whose exponents are u, the occupations are n_i = 1 − P_ii, and

    ∂n_i/∂u_j = −(P − 1)_ij P_ji.

P is inverted between a few anchor slices only, as in the fast selected inversion of Jiang, Bai and Scalettar
(IPDPS 2016). From an anchor, the slices B_t = E·diag(e^{u_t}) carry both factors on towards the source s:

    (P − 1)_{t+1,s} = B_t P_ts,        P_{s,t+1} = P_st B_t⁻¹        for t < s.

The rest follows by symmetry. That takes Nt²·Nx³ steps, or a fixed multiple of Nt gradients, and P is never
stored. Here the lanes hold eight sites of one source slice.
"""

import math
from typing import NamedTuple

import numpy as np

from learnifold.arrays import ComplexArray, RealArray
from learnifold.simd.compiler import inlined, kernel
from learnifold.simd.lane_types import LANES
from learnifold.simd.lanes import LaneArray, add_product, allocate, as_lanes, spread
from learnifold.simd.matrices import in_panels, times_panel

_LARGEST_EXPONENT = 10.0
"""Of the slices between two anchors. Rounding errors grow by up to twice this power of e."""


class _Terms(NamedTuple):
    """All that the kernel needs of each term of the sum."""

    weights: ComplexArray
    hopping: RealArray  # E and E⁻¹ from `in_panels`, [terms, 2, ...]
    factors: ComplexArray  # e^u, with the antiperiodic sign, and its inverse, [terms, 2, nt, nx]
    between: ComplexArray  # P between anchors, and its transpose, [terms, 2, anchors, anchors, nx, nx]
    links: RealArray  # products from s to next anchor and from last to s, [nt, blocks, terms, 2, nx]


def density_response(
    hopping: RealArray, exponents: ComplexArray, weights: ComplexArray, waves: RealArray
) -> ComplexArray:
    """Σ_k weights[k] Σ_ts waves[a, t]·waves[b, s]·∂n_tx/∂u_sy, as [a, x, b, y].

    Args:
        hopping: E of each term k, [terms, nx, nx].
        exponents: Its u, [terms, nt, nx].
    """
    (count, nt), nx = waves.shape, hopping.shape[1]
    stride = _stride(hopping, exponents)
    factors = np.exp(exponents)
    factors[:, -1] *= -1
    between, links = _anchors(hopping[:, None] * factors[:, :, None], stride)
    panels = np.array([[in_panels(matrix), in_panels(np.linalg.inv(matrix))] for matrix in hopping])
    terms = _Terms(weights, panels, np.stack([factors, 1 / factors], axis=1), between, links)

    half = allocate(nt, links.shape[1], count, nx)
    _fill_half(terms, stride, in_panels(waves.T), allocate(nx, nt), allocate(2, 2, nx), half)
    half = (waves @ half.reshape(nt, -1)).reshape(count, *half.shape[1:])
    result = np.empty((count, nx, count, nx), dtype=complex)
    _symmetrise(half, result)
    return result


def _stride(hopping: RealArray, exponents: ComplexArray) -> int:
    """The number of slices from one anchor to the next."""
    nt, real = exponents.shape[1], exponents.real
    rates = np.log(np.linalg.eigvalsh(hopping)) + real.mean(axis=(1, 2))[:, None]
    growth = nt * (np.abs(rates).max() + real.var(axis=(1, 2)).max() / 2)
    return math.ceil(nt / (1 + growth // _LARGEST_EXPONENT)) if np.isfinite(growth) else 1


def _anchors(slices: np.ndarray, stride: int) -> tuple[ComplexArray, RealArray]:
    """`between` and `links` of `_Terms`, from the slices [terms, nt, nx, nx]."""
    terms, nt, nx = slices.shape[:3]
    count, blocks = math.ceil(nt / stride), math.ceil(nx / LANES)
    padded = np.zeros((nt, terms, 2, nx, blocks * LANES), dtype=complex)
    onward, so_far = padded[:, :, 0, :, :nx], padded[:, :, 1, :, :nx]
    reduced = np.tile(np.eye(count * nx, dtype=complex), (terms, 1, 1)).reshape(terms, count, nx, count, nx)
    for index in range(count):
        first, last = index * stride, min((index + 1) * stride, nt) - 1
        onward[last], so_far[first] = slices[:, last], np.eye(nx)
        for s in range(last - first):
            onward[last - s - 1] = onward[last - s] @ slices[:, last - s - 1]
            so_far[first + s + 1] = so_far[first + s] @ slices[:, first + s].swapaxes(1, 2)
        reduced[:, (index + 1) % count, :, index] -= onward[first]
    inverse = np.linalg.inv(reduced.reshape(terms, count * nx, -1)).reshape(reduced.shape)
    between = np.stack([inverse.transpose(0, 1, 3, 2, 4), inverse.transpose(0, 3, 1, 4, 2)], axis=1)
    links = allocate(nt, blocks, terms, 2, nx)
    links[:] = padded.view(float).reshape(nt, terms, 2, nx, blocks, LANES, 2).transpose(0, 4, 1, 2, 3, 6, 5)
    return np.ascontiguousarray(between), links


@kernel
def _fill_half(
    terms: _Terms,
    stride: int,
    waves: RealArray,
    loop_storage: RealArray,
    pair_storage: RealArray,
    out: RealArray,
) -> None:
    """out[s, block, a, x] = Σ_t waves[a, t]·∂n_tx/∂u_sy over t ≤ s, where t = s counts half."""
    nt, blocks, count, nx = out.shape[:4]
    links = as_lanes(terms.links, (nt, blocks, len(terms.weights), 2, nx))
    loops, half = as_lanes(loop_storage, (nx, nt)), as_lanes(out, (nt, blocks, count, nx))
    vectors = as_lanes(pair_storage, (2, 2, nx))
    pair, scaled, anchors = vectors[0], vectors[1], terms.between.shape[2]
    for s in range(nt):
        for block in range(blocks):
            loops[:, : s + 1] = spread(0j)
            for k in range(len(terms.weights)):
                hopping, factors, between = terms.hopping[k], terms.factors[k], terms.between[k]
                for t in range(s + 1):
                    if t % stride == 0:
                        ahead, behind = (s // stride + 1) % anchors, s // stride
                        _multiply(pair[0], between[0, t // stride, ahead], links[s, block, k, 0])
                        _multiply(pair[1], between[1, t // stride, behind], links[s, block, k, 1])
                    else:
                        _advance(pair, scaled, hopping, factors, t - 1)
                    weight = -terms.weights[k] * (0.5 if t == s else 1.0)
                    for x in range(nx):
                        loops[x, t] = add_product(loops[x, t], pair[0, x] * pair[1, x], weight)
            for x in range(nx):
                for panel in range(len(waves)):
                    entries = times_panel(loops[:, : s + 1], x, waves, panel)
                    for column in range(4):
                        if 4 * panel + column < count:
                            half[s, block, 4 * panel + column, x] = entries[column]


@inlined
def _multiply(out: LaneArray, matrix: ComplexArray, vector: LaneArray) -> None:
    """Two rows at a time, so that the sums do not wait for each other."""
    n = len(out)
    for upper in range(0, n, 2):
        lower = min(upper + 1, n - 1)
        first = second = spread(0j)
        for z in range(n):
            first = add_product(first, vector[z], matrix[upper, z])
            second = add_product(second, vector[z], matrix[lower, z])
        out[upper], out[lower] = first, second


@inlined
def _advance(pair: LaneArray, scaled: LaneArray, hopping: RealArray, factors: ComplexArray, t: int) -> None:
    """Multiplies the column pair[0] by B_t from the left, and the row pair[1] by B_t⁻¹ from the right."""
    n = pair.shape[1]
    for side in range(2):
        for x in range(n):
            scaled[side, x] = pair[side, x] * factors[side, t, x]
    for side in range(2):
        for panel in range((n + 3) // 4):
            entries = times_panel(scaled, side, hopping[side], panel)
            for column in range(4):
                if 4 * panel + column < n:
                    pair[side, 4 * panel + column] = entries[column]


@kernel
def _symmetrise(half: RealArray, out: ComplexArray) -> None:
    """out = the matrix that `half` [b, block, a, x, 2, LANES] holds, plus its transpose."""
    count, nx = out.shape[:2]
    for a in range(count):
        for b in range(count):
            for x in range(nx):
                for y in range(nx):
                    out[a, x, b, y] = complex(
                        half[b, y // LANES, a, x, 0, y % LANES] + half[a, x // LANES, b, y, 0, x % LANES],
                        half[b, y // LANES, a, x, 1, y % LANES] + half[a, x // LANES, b, y, 1, x % LANES],
                    )
