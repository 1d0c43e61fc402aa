"""Single flips on one time slice, for eight chains at a time.

The method is that of Blankenbecler, Scalapino and Sugar, Phys. Rev. D 24, 2278 (1981). A flip of s_tx
multiplies D_t at x by 1 + Δ. With the G of that time, it multiplies the determinant by r = 1 + Δ(1 − G_xx),
and

    G ← G + (Δ/r)·(G − 1)[:, x]·G[x, :].

Lanes that reject add zero. Several of these changes are kept back and added as one product, as in Alvarez et
al., Proc. SC '08, doi:10.1109/SC.2008.5218119. A G of one tile takes each at once.
"""

from learnifold.dqmc.workspace import Constants, Workspace
from learnifold.simd.compiler import compact_inlined, inlined, subroutine
from learnifold.simd.lanes import Lanes, absolute, add_product, where_greater
from learnifold.simd.real_matrix import Matrix, at, transposed
from learnifold.simd.real_products import TILE, multiply_add, row_tile


@compact_inlined
def flip_slice(
    model: Constants, work: Workspace, field: Matrix, thresholds: Matrix, sign: Lanes, flips: Lanes
) -> tuple[Lanes, Lanes]:
    """Offer each site a flip. Returns the sign of the weight and the count of flips, brought up to date."""
    if model.size == TILE:
        return _flip_at_once(model, work.greens, field, thresholds, sign, flips)
    return _flip_delayed(model, work, field, thresholds, sign, flips)


@subroutine
def _flip_at_once(
    model: Constants, greens: Matrix, field: Matrix, thresholds: Matrix, sign: Lanes, flips: Lanes
) -> tuple[Lanes, Lanes]:
    for x in range(model.nx):
        diagonals = greens[0, x, x], greens[model.spins - 1, x, x]
        up_gain, down_gain, sign, flips = _offer(model, x, diagonals, field, thresholds, sign, flips)
        for spin in range(model.spins):
            _add_change(greens[spin], x, down_gain if spin else up_gain)
    return sign, flips


@inlined
def _add_change(green: Matrix, x: int, gain: Lanes) -> None:
    row = green[x, 0] * gain, green[x, 1] * gain, green[x, 2] * gain, green[x, 3] * gain
    for i in range(TILE):
        column = green[i, x] - (1.0 if i == x else 0.0)
        for j in range(TILE):
            green[i, j] = add_product(green[i, j], column, row[j])


@subroutine
def _flip_delayed(
    model: Constants, work: Workspace, field: Matrix, thresholds: Matrix, sign: Lanes, flips: Lanes
) -> tuple[Lanes, Lanes]:
    nx = model.nx
    for first in range(0, nx, model.delay):
        count = min(model.delay, nx - first)
        for k in range(count):
            x = first + k
            for spin in range(model.spins):
                _fill_row_and_column(work.greens[spin], work.delayed[spin], k, x, nx)
            diagonals = work.delayed[0, 1, k, x], work.delayed[model.spins - 1, 1, k, x]
            up_gain, down_gain, sign, flips = _offer(model, x, diagonals, field, thresholds, sign, flips)
            for spin in range(model.spins):
                column, gain = work.delayed[spin, 0, k], down_gain if spin else up_gain
                column[x] -= 1.0
                for y in range(nx):
                    column[y] *= gain
        for spin in range(model.spins):
            columns, rows = work.delayed[spin, 0], work.delayed[spin, 1]
            multiply_add(work.greens[spin], transposed(columns), rows, nx, count, nx)
    return sign, flips


@compact_inlined
def _fill_row_and_column(green: Matrix, delayed: Matrix, k: int, x: int, nx: int) -> None:
    """Puts column x and row x of G, with the k changes that were kept back, in place k."""
    columns, rows = delayed[0], delayed[1]
    of_rows, of_columns = at(transposed(columns), x, 0), at(transposed(rows), x, 0)
    for y in range(0, nx, TILE):
        row_tile(at(rows, k, y), at(green, x, y), of_rows, at(rows, 0, y), k)
        row_tile(at(columns, k, y), at(transposed(green), x, y), of_columns, at(columns, 0, y), k)


@compact_inlined
def _offer(
    model: Constants,
    x: int,
    diagonals: tuple[Lanes, Lanes],
    field: Matrix,
    thresholds: Matrix,
    sign: Lanes,
    flips: Lanes,
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Decides on site x, from G_xx of each spin. Returns their Δ/r or zero, the `sign` and the `flips`."""
    s, caution = field[x], model.caution[x]
    up, up_gain = _ratio(model.factors[0], x, s, diagonals[0])
    down, down_gain = _ratio(model.factors[model.spins - 1], x, s, diagonals[1])
    ratio = up * down * where_greater(s, 0.0, model.prefactors[0, x], model.prefactors[1, x])
    size = absolute(ratio)
    bar = thresholds[x] * where_greater(size, 1.0, size + caution, size * caution + 1.0)
    flipped = where_greater(size, bar, 1.0, 0.0)
    field[x] = add_product(s, s * -2.0, flipped)  # A choice would be a masked store: slow on AMD.
    return (
        where_greater(size, bar, up_gain, 0.0),
        where_greater(size, bar, down_gain, 0.0),
        where_greater(-ratio, bar, -sign, sign),
        flips + flipped,
    )


@compact_inlined
def _ratio(factors: Matrix, x: int, s: Lanes, diagonal: Lanes) -> tuple[Lanes, Lanes]:
    """(r, Δ/r)."""
    factor = where_greater(s, 0.0, factors[1, x], factors[0, x])
    change = factor * factor - 1.0
    ratio = 1.0 + change * (1.0 - diagonal)
    return ratio, change / ratio
