"""Stabilised propagators from one source time, F_τ = B_{τ−1} ⋯ B_0 (1 + zA)⁻¹, for any boundary phase z.

The determinant's forward sweep cuts time into segments, each closed by a normalisation N. With the G that
it ends on, and the H with which segment i begins,

    F at the start of segment i = H_i · N_i⁻¹ N_{i+1}⁻¹ ⋯ · (G + z(1 − G))⁻¹.

Only the last factor depends on z. Within a segment, F is carried on slice by slice.
"""

from learnifold.action.determinant import Sweep, sweep_backward
from learnifold.action.zero_mode import invert_shifted
from learnifold.simd.lanes import LaneArray, Lanes, inlined
from learnifold.simd.matrices import multiply_real, multiply_transposed, set_identity


@inlined
def invert_boundary(sweep: Sweep, z: complex, out: LaneArray, pivots: LaneArray) -> Lanes:
    """out = (G + z(1 − G))⁻ᵀ. Returns det(1 + zA)/det(1 + A)."""
    return invert_shifted(sweep.greens[_segments(sweep)], z, out, pivots)


@inlined
def fill_occupations(
    sweep: Sweep, z: complex, boundary: LaneArray, out: LaneArray, scratch: LaneArray
) -> None:
    """out[t, x] = 1 − (M⁻¹)_tx,tx, with the `boundary` from `invert_boundary`. `scratch` is [3, n, n]."""
    response = scratch[2]
    for i in range(len(response)):
        for j in range(len(response)):
            response[i, j] = boundary[j, i] * (1 - z)
    sweep_backward(sweep, response, out, scratch)


@inlined
def join_segments(sweep: Sweep, scratch: LaneArray) -> None:
    """Replace each N_i⁻¹ by H_i · N_i⁻¹ N_{i+1}⁻¹ ⋯. `scratch` is [3, n, n]."""
    n, count = len(scratch[0]), _segments(sweep)
    set_identity(scratch[count % 2], 1 + 0j)
    grown = scratch[2]
    for back in range(1, count):
        segment = count - back
        later = scratch[segment % 2]
        multiply_transposed(later, scratch[1 - segment % 2], sweep.inverses[segment])
        for i in range(n):
            for j in range(n):
                grown[i, j] = (1.0 if i == j else 0.0) - sweep.greens[segment, j, i]
        multiply_transposed(sweep.inverses[segment], grown, later)
    for i in range(n):
        for j in range(n):
            sweep.inverses[0, i, j] = sweep.greens[count, j, i]


@inlined
def fill_propagators(sweep: Sweep, boundary: LaneArray, scratch: LaneArray) -> None:
    """After `join_segments`, replace `sweep.slices` by F_τᵀ for τ = 0 … nt − 1. `scratch` is [n, n]."""
    nt, n = sweep.factors.shape
    segment = 0
    for tau in range(nt):
        if tau == 0 or sweep.normalised[tau - 1]:
            multiply_transposed(sweep.slices[tau], boundary, sweep.inverses[segment])
            segment += 1
        else:
            for y in range(n):
                for x in range(n):
                    scratch[y, x] = sweep.slices[tau - 1, y, x] * sweep.factors[tau - 1, x]
            multiply_real(sweep.slices[tau], scratch, sweep.hopping)


@inlined
def _segments(sweep: Sweep) -> int:
    count = 0
    for t in range(len(sweep.normalised)):
        count += sweep.normalised[t]
    return count
