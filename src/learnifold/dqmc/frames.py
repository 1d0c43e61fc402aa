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
from learnifold.dqmc.workspace import LEFT, RIGHT, Constants, Workspace, slices_of
from learnifold.simd.compiler import inlined, subroutine
from learnifold.simd.lanes import spread
from learnifold.simd.real_factorisations import invert, orthonormalise
from learnifold.simd.real_matrix import Matrix, at, transposed, view
from learnifold.simd.real_products import multiply


@inlined
def start_frames(constants: Constants, work: Workspace, bounds: IntArray, lowest: int) -> None:
    """Fill in the first right frame, and the left frames down to the bound `lowest`."""
    nx, size, last = work.field.shape[1], len(work.overlap), len(bounds) - 1
    for spin in range(len(constants.factors)):
        for frame in (view(work.frames[0, RIGHT, spin]), view(work.frames[last, LEFT, spin])):
            for x in range(nx):
                for k in range(2 * size):
                    frame[x, k] = spread(0.0)
                frame[x, x] = frame[x, size + x] = spread(1.0)
        for bound in range(last - 1, lowest - 1, -1):
            extend_frame(constants, work, bounds, spin, bound, -1)


@subroutine
def extend_frame(
    constants: Constants, work: Workspace, bounds: IntArray, spin: int, bound: int, step: int
) -> None:
    """The right frame at `bound` from the one before for `step` +1, or the left from the one after for −1."""
    nx, size, side = work.field.shape[1], len(work.overlap), RIGHT if step > 0 else LEFT
    frame, before = view(work.frames[bound, side, spin]), view(work.frames[bound - step, side, spin])
    for i in range(nx):
        for k in range(2 * size):
            frame[i, k] = before[i, k]
    shift = 0 if step > 0 else 1
    times = range(bounds[bound - step] - shift, bounds[bound] - shift, step)
    apply(slices_of(constants, work, spin), transposed(at(frame, 0, size)), nx, times, 1.0)
    norms = at(view(work.scales[spin]), len(bounds) if step > 0 else bound, 0)
    orthonormalise(frame, nx, 2 * size, norms, view(work.steps[1]))


@subroutine
def fill_green(green: Matrix, work: Workspace, spin: int, bound: int) -> None:
    """G(t, t) at a bound. It leaves M⁻¹ in `overlap`, M⁻¹·H_lᵀ in `solved`, and det M as the pivots."""
    nx, size = work.field.shape[1], len(work.overlap)
    right, left = view(work.frames[bound, RIGHT, spin]), view(work.frames[bound, LEFT, spin])
    overlap, solved = view(work.overlap), view(work.solved)
    multiply(overlap, left, transposed(right), nx, 2 * size, nx)
    invert(overlap, nx, at(view(work.scales[spin]), len(work.frames) - 1, 0), view(work.steps[0]))
    multiply(solved, overlap, at(left, 0, size), nx, nx, nx)
    multiply(green, transposed(at(right, 0, size)), solved, nx, nx, nx)
    for x in range(nx):
        for y in range(nx):
            green[x, y] = -green[x, y]
        green[x, x] += 1.0


@inlined
def fill_displaced(forward: Matrix, backward: Matrix, work: Workspace, spin: int, bound: int) -> None:
    """After `fill_green`: ⟨c_x(t) c†_y(0)⟩ = G(t, 0)_xy, and ⟨c†_x(t) c_y(0)⟩ = −G(0, t)_yx."""
    nx, size, solved = work.field.shape[1], len(work.overlap), view(work.solved)
    right, left = view(work.frames[bound, RIGHT, spin]), view(work.frames[bound, LEFT, spin])
    multiply(backward, transposed(solved), right, nx, nx, nx)
    multiply(solved, view(work.overlap), left, nx, nx, nx)
    multiply(forward, transposed(at(right, 0, size)), solved, nx, nx, nx)
