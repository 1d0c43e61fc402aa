"""Correlators in time on fixed fields, eight at a time.

With F_xy = ⟨c_x(τ) c†_y(0)⟩ and F̄_xy = ⟨c†_x(τ) c_y(0)⟩ for each spin, and products entry by entry,

    particle  (F↑ + F↓)/2        charge  ρ_x(τ) ρ_y(0) + F̄↑F↑ + F̄↓F↓
    pair      F↑F↓               spin    (m_x(τ) m_y(0) + F̄↑F↑ + F̄↓F↓)/4.

F̄ gives the first two once more, transposed and at β − τ. The spin is taken along the field's axis alone:
across it, F̄↑F↓ grows and decays with the field's sum over time, and has tails that no error bar captures.
"""

from learnifold.arrays import IntArray, RealArray
from learnifold.dqmc.equal_time import complete_greens
from learnifold.dqmc.frames import extend_frame, fill_displaced, fill_green, start_frames
from learnifold.dqmc.slices import apply, wrap
from learnifold.dqmc.workspace import Constants, Workspace, load_fields
from learnifold.simd.compiler import compact_inlined, compact_kernel, subroutine
from learnifold.simd.lane_types import LANES
from learnifold.simd.lanes import add_product
from learnifold.simd.real_matrix import Matrix, lane_views, shared_views, transposed
from learnifold.simd.real_products import multiply_add

KINDS = 8
"""The four from F, then the four from F̄."""


@compact_kernel
def correlate(
    constants: Constants,
    storage: Workspace,
    bounds: IntArray,
    sources: IntArray,
    projectors: RealArray,
    fields: IntArray,
    projected: RealArray,
    whole: RealArray,
) -> None:
    """Add to the lanes `projected` [vectors, nt + 1, KINDS, count] and `whole` [vectors, k, nt + 1, nx, nx].

    The latter gets two terms from each source time. `projectors` is [nx, nx, count], in whole tiles.
    """
    model, work, (table,) = shared_views(constants), lane_views(storage), shared_views((projectors,))
    (traces, matrices), sizes = lane_views((projected, whole)), (projectors.shape[2], whole.shape[1])
    for vector in range(len(projected)):
        for source in sources:
            load_fields(storage, fields, vector * LANES, source)
            start_frames(model, work, bounds)
            bound = 0
            for tau in range(model.nt + 1):
                if tau == bounds[bound]:
                    for spin in range(model.spins):
                        if bound:
                            extend_frame(model, work, bounds, spin, bound - 1, bound)
                        fill_green(work.greens[spin], model, work, spin, bound)
                        fill_displaced(model, work, spin, bound)
                    bound += 1
                else:
                    wrap(model, work, tau - 1, tau)
                    for spin in range(model.spins):
                        apply(model, work, spin, work.propagators[spin, 0], tau - 1, tau, 1.0)
                        apply(model, work, spin, work.propagators[spin, 1], tau - 1, tau, -1.0)
                _contract(model, work, tau, table, sizes, traces[vector], matrices[vector])


@compact_inlined
def _complete_propagators(model: Constants, work: Workspace, tau: int) -> Matrix:
    """Returns F↓ and F̄↓, which a mirror makes those of ↑, or η_x η_y·(F̄↑, F↑). Fills in the densities."""
    complete_greens(model, work)
    up, down = work.propagators[0], work.propagators[1 if model.exchanges else model.spins - 1]
    sink, source = work.densities[0], work.densities[1]
    for x in range(model.nx):
        if tau == 0:
            source[0, x], source[1, x] = sink[0, x], sink[1, x]
        for y in range(model.nx if model.exchanges else 0):
            sign = model.sublattice[x] * model.sublattice[y]
            down[0, x, y], down[1, x, y] = up[1, x, y] * sign, up[0, x, y] * sign
    return down


@subroutine
def _contract(
    model: Constants,
    work: Workspace,
    tau: int,
    projectors: Matrix,
    sizes: tuple[int, int],
    traces: Matrix,
    matrices: Matrix,
) -> None:
    """`sizes` are the numbers of projectors and of whole matrices."""
    up, down = work.propagators[0], _complete_propagators(model, work, tau)
    row, sink, source = work.contractions, work.densities[0], work.densities[1]
    for x in range(model.nx):
        for y in range(model.nx):
            f_up, f_down, back_up, back_down = up[0, x, y], down[0, x, y], up[1, x, y], down[1, x, y]
            same = add_product(back_up * f_up, back_down, f_down)
            row[0, y], row[4, y] = (f_up + f_down) * 0.5, (back_up + back_down) * 0.5
            row[1, y], row[5, y] = f_up * f_down, back_up * back_down
            row[2, y] = row[6, y] = add_product(same, sink[0, x], source[0, y])
            row[3, y] = row[7, y] = add_product(same, sink[1, x], source[1, y]) * 0.25
        multiply_add(traces[tau], row, projectors[x], KINDS, model.nx, sizes[0])
        for kind in range(sizes[1]):
            ahead, behind = matrices[kind, tau], transposed(matrices[kind, model.nt - tau])
            for y in range(model.nx):
                ahead[x, y] += row[kind, y]
                behind[x, y] += row[4 + kind, y]


@compact_kernel
def greens_at(
    constants: Constants,
    storage: Workspace,
    bounds: IntArray,
    wanted: IntArray,
    fields: IntArray,
    out: RealArray,
) -> None:
    """Fill the lanes `out` [vectors, len(wanted), 2, nx, nx] with G at the bounds `wanted`, which rise."""
    model, work, (greens,) = shared_views(constants), lane_views(storage), lane_views((out,))
    for vector in range(len(out)):
        load_fields(storage, fields, vector * LANES, 0)
        start_frames(model, work, bounds)
        for slot in range(len(wanted)):
            for spin in range(model.spins):
                for known in range(wanted[slot - 1] if slot else 0, wanted[slot]):
                    extend_frame(model, work, bounds, spin, known, known + 1)
                fill_green(work.greens[spin], model, work, spin, wanted[slot])
            both, down = greens[vector, slot], complete_greens(model, work)
            for x in range(model.nx):
                for y in range(model.nx):
                    both[0, x, y], both[1, x, y] = work.greens[0, x, y], down[x, y]
