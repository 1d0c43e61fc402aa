"""Stabilised propagators from one source time, F_τ = B_{τ−1} ⋯ B_0 (1 + zA)⁻¹, for any boundary phase z.

`propagate_forward` cuts time into segments, each closed by a normalisation N. With the G that
it ends on, and the H with which segment i begins,

    F at the start of segment i = H_i · N_i⁻¹ N_{i+1}⁻¹ ⋯ · (G + z(1 − G))⁻¹.

Only the last factor depends on z. Within a segment, F is carried on slice by slice.

The equal-time F_0 of every source time needs no such care. Its entries are the derivatives of log det(1 + zA)
by a matrix put between two slices, which one backward propagation gives.
"""

from learnifold.action.determinant import Propagation, propagate_backward, undo_normalisation
from learnifold.action.zero_mode import invert_shifted
from learnifold.simd.compiler import inlined
from learnifold.simd.lanes import LaneArray, Lanes
from learnifold.simd.matrices import multiply_real, multiply_transposed, set_identity, times_panel


@inlined
def invert_boundary(propagation: Propagation, z: complex, out: LaneArray, pivots: LaneArray) -> Lanes:
    """out = (G + z(1 − G))⁻ᵀ. Returns det(1 + zA)/det(1 + A)."""
    return invert_shifted(propagation.greens[count_segments(propagation)], z, out, pivots)


@inlined
def fill_occupations(
    propagation: Propagation, z: complex, boundary: LaneArray, out: LaneArray, spares: LaneArray
) -> None:
    """out[t, x] = 1 − (M⁻¹)_tx,tx, with the `boundary` from `invert_boundary`. `spares` is [3, n, n]."""
    response = spares[2]
    fill_response(response, z, boundary)
    propagate_backward(propagation, response, out, spares)


@inlined
def fill_response(response: LaneArray, z: complex, boundary: LaneArray) -> None:
    """The Y with d log det(G + z(1 − G)) = tr(Y·dG), from the `boundary` of `invert_boundary`."""
    for i in range(len(response)):
        for j in range(len(response)):
            response[i, j] = boundary[j, i] * (1 - z)


@inlined
def turn_slices(propagation: Propagation) -> None:
    """Replace each (diag(d_t)·H)ᵀ in `propagation.slices` by H, as `step_back` needs it."""
    nt, n = propagation.factors.shape
    for t in range(nt):
        matrix = propagation.slices[t]
        for x in range(n):
            reciprocal = 1.0 / propagation.factors[t, x]
            for j in range(n):
                matrix[j, x] *= reciprocal
        for x in range(n):
            for j in range(x):
                matrix[x, j], matrix[j, x] = matrix[j, x], matrix[x, j]


@inlined
def step_back(propagation: Propagation, t: int, segments: int, state: LaneArray, out: LaneArray) -> int:
    """out = 1 − F_0 at the source time t, for t = nt − 1, nt − 2, … in turn. Returns the `segments` left.

    Args:
        state: [4, n, n]: the adjoint of H at even and at odd t, the response, and room for a transpose.
            Before the first call the adjoints are zero.
    """
    n, adjoint, earlier, turned = len(out), state[t % 2], state[1 - t % 2], state[3]
    if propagation.normalised[t]:
        segments -= 1
        undo_normalisation(propagation, segments, state[2], adjoint, earlier)
    for j in range(n):
        for panel in range((n + 3) // 4):
            entries = times_panel(adjoint, j, propagation.hopping, panel)
            for column in range(4):
                y = 4 * panel + column
                if y < n:
                    earlier[j, y] = turned[y, j] = entries[column] * propagation.factors[t, y]
    multiply_transposed(out, propagation.slices[t], turned)
    return segments


@inlined
def join_segments(propagation: Propagation, products: LaneArray) -> None:
    """Replace each N_i⁻¹ by H_i · N_i⁻¹ N_{i+1}⁻¹ ⋯. `products` is [3, n, n]."""
    n, count = len(products[0]), count_segments(propagation)
    set_identity(products[count % 2], 1 + 0j)
    grown = products[2]
    for back in range(1, count):
        segment = count - back
        later = products[segment % 2]
        multiply_transposed(later, products[1 - segment % 2], propagation.inverses[segment])
        for i in range(n):
            for j in range(n):
                grown[i, j] = (1.0 if i == j else 0.0) - propagation.greens[segment, j, i]
        multiply_transposed(propagation.inverses[segment], grown, later)
    for i in range(n):
        for j in range(n):
            propagation.inverses[0, i, j] = propagation.greens[count, j, i]


@inlined
def fill_propagators(propagation: Propagation, boundary: LaneArray, scaled: LaneArray) -> None:
    """After `join_segments`, replace `propagation.slices` by F_τᵀ for τ = 0 … nt − 1. `scaled` is [n, n]."""
    nt, n = propagation.factors.shape
    segment = 0
    for tau in range(nt):
        if tau == 0 or propagation.normalised[tau - 1]:
            multiply_transposed(propagation.slices[tau], boundary, propagation.inverses[segment])
            segment += 1
        else:
            for y in range(n):
                for x in range(n):
                    scaled[y, x] = propagation.slices[tau - 1, y, x] * propagation.factors[tau - 1, x]
            multiply_real(propagation.slices[tau], scaled, propagation.hopping)


@inlined
def count_segments(propagation: Propagation) -> int:
    """The number of normalisations that `propagate_forward` made."""
    count = 0
    for t in range(len(propagation.normalised)):
        count += propagation.normalised[t]
    return count
