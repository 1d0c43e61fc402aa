"""Green functions that stay accurate at any temperature.

Time is cut into segments at some bounds t. The products R = B_{t−1} ⋯ B_0 and L = B_{Nt−1} ⋯ B_t span too
many scales to be formed. Each is kept as a frame: a pair with R = H_r·K_r⁻¹, or Lᵀ = H_l·K_l⁻¹, whose stacked
columns (K; H) are orthonormal. Slices act on H, and after a segment the columns are made orthonormal again.
With the overlap M = K_lᵀK_r + H_lᵀH_r, in which no large number occurs,

    G(t, t) = 1 − H_r·M⁻¹·H_lᵀ        G(t, 0) = H_r·M⁻¹·K_lᵀ        G(0, t) = −K_r·M⁻¹·H_lᵀ.

A frame is stored as the rows (Kᵀ, Hᵀ).
"""

from learnifold.arrays import IntArray
from learnifold.dqmc.slices import apply
from learnifold.dqmc.workspace import LEFT, RIGHT, Constants, Workspace
from learnifold.simd.compiler import compact_inlined, subroutine
from learnifold.simd.lanes import spread
from learnifold.simd.real_factorisations import invert, orthonormalise
from learnifold.simd.real_matrix import Matrix, at, transposed
from learnifold.simd.real_products import multiply


@compact_inlined
def start_frames(model: Constants, work: Workspace, bounds: IntArray) -> None:
    """Fill in the first right frame, and all left frames."""
    last = len(bounds) - 1
    for spin in range(model.spins):
        right, left = work.frames[0, RIGHT, spin], work.frames[last, LEFT, spin]
        for x in range(model.nx):
            for k in range(2 * model.size):
                right[x, k] = left[x, k] = spread(1.0 if k == x or k == model.size + x else 0.0)
        for bound in range(last - 1, -1, -1):
            extend_frame(model, work, bounds, spin, bound + 1, bound)


@subroutine
def extend_frame(
    model: Constants, work: Workspace, bounds: IntArray, spin: int, known: int, bound: int
) -> None:
    """The frame at `bound` from its neighbour's: a right one from the past, a left one from the future."""
    side = RIGHT if bound > known else LEFT
    frame, before = work.frames[bound, side, spin], work.frames[known, side, spin]
    for i in range(model.nx):
        for k in range(2 * model.size):
            frame[i, k] = before[i, k]
    apply(model, work, spin, transposed(at(frame, 0, model.size)), bounds[known], bounds[bound], 1.0)
    orthonormalise(frame, model.nx, 2 * model.size, work.norms[bound, side, spin], work.steps[1])


@subroutine
def fill_green(green: Matrix, model: Constants, work: Workspace, spin: int, bound: int) -> None:
    """G(t, t) at a bound. It leaves M⁻¹ in `overlap`, M⁻¹·H_lᵀ in `solved`, and det M as the `pivots`."""
    nx, size = model.nx, model.size
    right, left = work.frames[bound, RIGHT, spin], work.frames[bound, LEFT, spin]
    multiply(work.overlap, left, transposed(right), nx, 2 * size, nx)
    invert(work.overlap, nx, work.pivots[spin], work.steps[0])
    multiply(work.solved, work.overlap, at(left, 0, size), nx, nx, nx)
    multiply(green, transposed(at(right, 0, size)), work.solved, nx, nx, nx)
    for x in range(nx):
        for y in range(nx):
            green[x, y] = (1.0 if x == y else 0.0) - green[x, y]


@compact_inlined
def fill_displaced(model: Constants, work: Workspace, spin: int, bound: int) -> None:
    """After `fill_green`, the `propagators` F_xy = G(t, 0)_xy and F̄_xy = −G(0, t)_yx."""
    nx, right, left = model.nx, work.frames[bound, RIGHT, spin], work.frames[bound, LEFT, spin]
    multiply(work.propagators[spin, 1], transposed(work.solved), right, nx, nx, nx)
    multiply(work.solved, work.overlap, left, nx, nx, nx)
    multiply(work.propagators[spin, 0], transposed(at(right, 0, model.size)), work.solved, nx, nx, nx)
