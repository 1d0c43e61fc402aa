"""Correlators in time on fixed fields, eight at a time.

With F_xy = ⟨c_x(τ) c†_y(0)⟩ and F̄_xy = ⟨c†_x(τ) c_y(0)⟩ for each spin, and products entry by entry,

    particle  (F↑ + F↓)/2        charge  ρ_x(τ) ρ_y(0) + F̄↑F↑ + F̄↓F↓
    pair      F↑F↓               spin    (m_x(τ) m_y(0) + F̄↑F↑ + F̄↓F↓)/4.

F̄ gives the first two once more, transposed and at β − τ. The spin is taken along the field's axis alone:
across it, F̄↑F↓ grows and decays with the field's sum over time, and has tails that no error bar captures.
"""

from learnifold.arrays import IntArray, RealArray
from learnifold.dqmc.equal_time import complete_greens, fill_densities
from learnifold.dqmc.frames import extend_frame, fill_displaced, fill_green, start_frames
from learnifold.dqmc.slices import apply, wrap
from learnifold.dqmc.workspace import Constants, Workspace, load_fields, slices_of
from learnifold.simd.access import borrowed
from learnifold.simd.compiler import inlined, kernel
from learnifold.simd.lane_types import LANES
from learnifold.simd.lanes import add_product
from learnifold.simd.real_matrix import Matrix, at, transposed, view
from learnifold.simd.real_products import multiply_add

KINDS = 8
"""The four from F, then the four from F̄."""


@kernel
def correlate(
    constants: Constants,
    work: Workspace,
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
    constants, work = borrowed(constants), borrowed(work)
    projectors, projected, whole = borrowed((projectors, projected, whole))
    (n, nt, nx), spins = fields.shape, len(constants.factors)
    for first in range(0, n, LANES):
        for source in sources:
            load_fields(work, fields, first, source)
            start_frames(constants, work, bounds, 0)
            bound = 0
            for tau in range(nt + 1):
                for spin in range(spins):
                    green = view(work.greens[spin])
                    forward, backward = view(work.propagators[spin, 0]), view(work.propagators[spin, 1])
                    if tau == bounds[bound]:
                        if bound:
                            extend_frame(constants, work, bounds, spin, bound, 1)
                        fill_green(green, work, spin, bound)
                        fill_displaced(forward, backward, work, spin, bound)
                    else:
                        slices = slices_of(constants, work, spin)
                        wrap(slices, green, tau - 1, 1)
                        apply(slices, forward, nx, range(tau - 1, tau), 1.0)
                        apply(slices, backward, nx, range(tau - 1, tau), -1.0)
                bound += tau == bounds[bound]
                _fill_densities(constants, work, tau)
                _contract(constants, work, projectors, projected[first // LANES], whole[first // LANES], tau)


@inlined
def _fill_densities(constants: Constants, work: Workspace, tau: int) -> None:
    nx, up, densities = work.field.shape[1], view(work.greens[0]), view(work.densities)
    down = complete_greens(constants, work)
    fill_densities(densities, up, down, nx)
    if tau == 0:
        fill_densities(at(densities, 2, 0), up, down, nx)


@inlined
def _down_propagators(constants: Constants, propagators: RealArray) -> tuple[Matrix, Matrix]:
    """F↓ and F̄↓. A mirror that exchanges particles and holes makes them η_x η_y F̄↑ and η_x η_y F↑."""
    signs = constants.sublattice
    for which in range(2):
        up, down = view(propagators[0, 1 - which]), view(propagators[1, which])
        for x in range(len(signs)):
            for y in range(len(signs)):
                down[x, y] = up[x, y] * (signs[x] * signs[y])
    spin = 1 if len(constants.factors) == 2 or len(signs) else 0
    return view(propagators[spin, 0]), view(propagators[spin, 1])


@inlined
def _contract(
    constants: Constants,
    work: Workspace,
    projectors: RealArray,
    projected: RealArray,
    whole: RealArray,
    tau: int,
) -> None:
    (nt, nx), densities, row = work.field.shape[:2], view(work.densities), view(work.contractions)
    up, back_up = view(work.propagators[0, 0]), view(work.propagators[0, 1])
    down, back_down = _down_propagators(constants, work.propagators)
    for x in range(nx):
        for y in range(nx):
            same = add_product(back_up[x, y] * up[x, y], back_down[x, y], down[x, y])
            row[0, y], row[4, y] = (up[x, y] + down[x, y]) * 0.5, (back_up[x, y] + back_down[x, y]) * 0.5
            row[1, y], row[5, y] = up[x, y] * down[x, y], back_up[x, y] * back_down[x, y]
            row[2, y] = row[6, y] = add_product(same, densities[0, x], densities[2, y])
            row[3, y] = row[7, y] = add_product(same, densities[1, x], densities[3, y]) * 0.25
        multiply_add(view(projected[tau]), row, view(projectors[x]), KINDS, nx, projectors.shape[2])
        for kind in range(len(whole)):
            ahead = view(whole[kind, tau])
            behind = transposed(view(whole[kind, nt - tau]))
            for y in range(nx):
                ahead[x, y] += row[kind, y]
                behind[x, y] += row[4 + kind, y]


@kernel
def greens_at(
    constants: Constants,
    work: Workspace,
    bounds: IntArray,
    wanted: IntArray,
    fields: IntArray,
    out: RealArray,
) -> None:
    """Fill `out` [n, len(wanted), 2, nx, nx] with each spin's G at the bounds `wanted`, which rise."""
    constants, work = borrowed(constants), borrowed(work)
    n, _, nx = fields.shape
    for first in range(0, n, LANES):
        load_fields(work, fields, first, 0)
        start_frames(constants, work, bounds, wanted[0])
        for slot in range(len(wanted)):
            for spin in range(len(constants.factors)):
                for bound in range(wanted[slot - 1] + 1 if slot else 1, wanted[slot] + 1):
                    extend_frame(constants, work, bounds, spin, bound, 1)
                fill_green(view(work.greens[spin]), work, spin, wanted[slot])
            complete_greens(constants, work)
            down = 1 if len(constants.factors) == 2 or len(constants.sublattice) else 0
            for index in range(min(LANES, n - first)):
                for x in range(nx):
                    for y in range(nx):
                        out[first + index, slot, 0, x, y] = work.greens[0, x, y, index]
                        out[first + index, slot, 1, x, y] = work.greens[down, x, y, index]
