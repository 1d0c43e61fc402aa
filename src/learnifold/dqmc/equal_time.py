"""Wick's theorem at one time, with G_xy = ⟨c_x c†_y⟩ and Ḡ_xy = ⟨c†_x c_y⟩ = δ_xy − G_yx for each spin:

    particle   ⟨c_x c†_y⟩      (G↑ + G↓)/2
    pair       ⟨S⁻⁻_x S⁺⁺_y⟩   G↑G↓
    charge     ⟨ρ_x ρ_y⟩       ρ_x ρ_y + Ḡ↑G↑ + Ḡ↓G↓
    spin       ⟨S³_x S³_y⟩     (m_x m_y + Ḡ↑G↑ + Ḡ↓G↓ + 2Ḡ↑G↓ + 2Ḡ↓G↑)/12

Products are entry by entry, and m = n↑ − n↓. The last line is the mean over the three axes of spin. They have
the same expectation value, and the two that the field does not single out are the less noisy.
"""

from learnifold.dqmc.workspace import Constants, Workspace
from learnifold.simd.compiler import compact_inlined
from learnifold.simd.lanes import Lanes, add_product
from learnifold.simd.real_matrix import Matrix

PARTICLE, PAIR, CHARGE, SPIN = range(4)


@compact_inlined
def complete_greens(model: Constants, work: Workspace) -> Matrix:
    """Returns G↓, which a mirror makes G↑ or η_x η_y Ḡ↑. Fills in ρ and m as the sink's `densities`."""
    up, signs = work.greens[0], model.sublattice
    down = work.greens[1 if model.exchanges else model.spins - 1]
    for x in range(model.nx):
        for y in range(model.nx if model.exchanges else 0):
            down[x, y] = add_product(1.0 if x == y else 0.0, up[y, x], -signs[x] * signs[y])
        work.densities[0, 0, x], work.densities[0, 1, x] = 1.0 - up[x, x] - down[x, x], down[x, x] - up[x, x]
    return down


@compact_inlined
def add_equal_time(model: Constants, work: Workspace, sign: Lanes) -> None:
    """Add `sign` times the four to the `sums`. Charge and spin fill only the lower triangle."""
    nx, up, down = model.nx, work.greens[0], complete_greens(model, work)
    particle, pair, charge, spin = work.sums[PARTICLE], work.sums[PAIR], work.sums[CHARGE], work.sums[SPIN]
    densities, half, twelfth = work.densities[0], sign * 0.5, sign * (1 / 12)
    for x in range(nx):
        for y in range(nx):
            particle[x, y] = add_product(particle[x, y], half, up[x, y] + down[x, y])
            pair[x, y] = add_product(pair[x, y], sign, up[x, y] * down[x, y])
        for y in range(x + 1):
            unit = 1.0 if x == y else 0.0
            back_up, back_down = unit - up[y, x], unit - down[y, x]
            same = add_product(back_up * up[x, y], back_down, down[x, y])
            flipped = add_product(back_up * down[x, y], back_down, up[x, y])
            charges = add_product(same, densities[0, x], densities[0, y])
            spins = add_product(add_product(same, flipped, 2.0), densities[1, x], densities[1, y])
            charge[x, y] = add_product(charge[x, y], sign, charges)
            spin[x, y] = add_product(spin[x, y], twelfth, spins)
