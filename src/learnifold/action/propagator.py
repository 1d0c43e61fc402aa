"""Stabilised propagators from one source time, F_τ = B_{τ−1} ⋯ B_0 (1 + zA)⁻¹, for any boundary phase z.

`propagate_forward` cuts time into segments, each closed by a normalisation N. With the G that
it ends on, and the H with which segment i begins,

    F at the start of segment i = H_i · N_i⁻¹ N_{i+1}⁻¹ ⋯ · (G + z(1 − G))⁻¹.

Only the last factor depends on z. Within a segment, F is carried on slice by slice.
"""

from learnifold.action.determinant import Propagation, propagate_backward
from learnifold.action.zero_mode import invert_shifted
from learnifold.simd.lanes import LaneArray, Lanes, inlined
from learnifold.simd.matrices import multiply_real, multiply_transposed, set_identity


@inlined
def invert_boundary(propagation: Propagation, z: complex, out: LaneArray, pivots: LaneArray) -> Lanes:
    """out = (G + z(1 − G))⁻ᵀ. Returns det(1 + zA)/det(1 + A)."""
    return invert_shifted(propagation.greens[_segments(propagation)], z, out, pivots)


@inlined
def fill_occupations(
    propagation: Propagation, z: complex, boundary: LaneArray, out: LaneArray, scratch: LaneArray
) -> None:
    """out[t, x] = 1 − (M⁻¹)_tx,tx, with the `boundary` from `invert_boundary`. `scratch` is [3, n, n]."""
    response = scratch[2]
    for i in range(len(response)):
        for j in range(len(response)):
            response[i, j] = boundary[j, i] * (1 - z)
    propagate_backward(propagation, response, out, scratch)


@inlined
def join_segments(propagation: Propagation, scratch: LaneArray) -> None:
    """Replace each N_i⁻¹ by H_i · N_i⁻¹ N_{i+1}⁻¹ ⋯. `scratch` is [3, n, n]."""
    n, count = len(scratch[0]), _segments(propagation)
    set_identity(scratch[count % 2], 1 + 0j)
    grown = scratch[2]
    for back in range(1, count):
        segment = count - back
        later = scratch[segment % 2]
        multiply_transposed(later, scratch[1 - segment % 2], propagation.inverses[segment])
        for i in range(n):
            for j in range(n):
                grown[i, j] = (1.0 if i == j else 0.0) - propagation.greens[segment, j, i]
        multiply_transposed(propagation.inverses[segment], grown, later)
    for i in range(n):
        for j in range(n):
            propagation.inverses[0, i, j] = propagation.greens[count, j, i]


@inlined
def fill_propagators(propagation: Propagation, boundary: LaneArray, scratch: LaneArray) -> None:
    """After `join_segments`, replace `propagation.slices` by F_τᵀ for τ = 0 … nt − 1. `scratch` is [n, n]."""
    nt, n = propagation.factors.shape
    segment = 0
    for tau in range(nt):
        if tau == 0 or propagation.normalised[tau - 1]:
            multiply_transposed(propagation.slices[tau], boundary, propagation.inverses[segment])
            segment += 1
        else:
            for y in range(n):
                for x in range(n):
                    scratch[y, x] = propagation.slices[tau - 1, y, x] * propagation.factors[tau - 1, x]
            multiply_real(propagation.slices[tau], scratch, propagation.hopping)


@inlined
def _segments(propagation: Propagation) -> int:
    count = 0
    for t in range(len(propagation.normalised)):
        count += propagation.normalised[t]
    return count
