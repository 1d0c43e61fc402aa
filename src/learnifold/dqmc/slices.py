"""One time slice, B_t = E·D_t with E = e^{δ(h+μ)} and D_t = diag(e^{±λ s_t}), applied to a matrix."""

import numpy as np

from learnifold.arrays import RealArray
from learnifold.dqmc.workspace import Constants, Workspace
from learnifold.simd.compiler import compact_inlined, inlined, subroutine
from learnifold.simd.lanes import Lanes, where_greater
from learnifold.simd.real_matrix import Matrix, at, every, transposed
from learnifold.simd.real_products import TILE, multiply_panel, whole_tile


def hopping_table(generators: tuple[RealArray, RealArray]) -> RealArray:
    """The exponentials of the two `generators` side by side, and likewise their inverses."""
    outer, inner = map(len, generators)
    table = np.zeros((2, max(outer, inner, TILE), max(outer + inner, TILE)))
    for generator, column in zip(generators[: 1 + (inner > 1)], (0, outer), strict=False):
        levels, states = np.linalg.eigh(generator)
        for block, power in zip(table, (1, -1), strict=True):
            block[: len(levels), column : column + len(levels)] = (states * np.exp(power * levels)) @ states.T
    return table


@compact_inlined
def apply(
    model: Constants, work: Workspace, spin: int, matrix: Matrix, start: int, stop: int, power: float
) -> None:
    """Multiply `matrix` from the left by E^p·D_t^p for each slice between the times `start` and `stop`.

    p is the `power` ±1. Where time falls, it is by D_t^p·E^p.
    """
    hopping, factors = model.hopping[0 if power > 0 else 1], model.factors[spin]
    _apply(matrix, hopping, factors, work.field, work.panels, model.nx, model.inner, start, stop, power)


@compact_inlined
def wrap(model: Constants, work: Workspace, start: int, stop: int) -> None:
    """Carry each equal-time G to the next time, as B·G·B⁻¹, or to the one before, as B⁻¹·G·B."""
    for spin in range(model.spins):
        green, field = work.greens[spin], work.field[min(start, stop)]
        if model.size == TILE:
            _wrap_tile(green, model.hopping, model.factors[spin], field, work.solved, model.nx, stop > start)
        else:
            apply(model, work, spin, green, start, stop, float(stop - start))
            apply(model, work, spin, transposed(green), start, stop, float(start - stop))


@subroutine
def _wrap_tile(
    green: Matrix, hopping: Matrix, factors: Matrix, field: Matrix, halfway: Matrix, nx: int, is_later: bool
) -> None:
    """For a G of one tile, where the loops and calls of `apply` would cost more than its arithmetic."""
    if is_later:
        _scale_tile(green, factors, field, nx, 0)
    _sandwich(green, hopping[1 - is_later], hopping[0 + is_later], halfway)
    if not is_later:
        _scale_tile(green, factors, field, nx, 1)


@inlined
def _sandwich(green: Matrix, left: Matrix, right: Matrix, halfway: Matrix) -> None:
    whole_tile(halfway, None, left, green, TILE)
    whole_tile(green, None, halfway, right, TILE)


@inlined
def _scale_tile(green: Matrix, factors: Matrix, field: Matrix, nx: int, inverse: int) -> None:
    """D·G·D⁻¹, or with `inverse` = 1 the reverse."""

    def entry(x: int, row: int) -> Lanes:
        site = min(x, nx - 1)  # Beyond nx, G is zero.
        return where_greater(field[site], 0.0, factors[row, site], factors[1 - row, site])

    right = entry(0, 1 - inverse), entry(1, 1 - inverse), entry(2, 1 - inverse), entry(3, 1 - inverse)
    for i in range(TILE):
        left = entry(i, inverse)
        for j in range(TILE):
            green[i, j] *= left * right[j]


@subroutine
def _apply(
    matrix: Matrix,
    hopping: Matrix,
    factors: Matrix,
    field: Matrix,
    panels: Matrix,
    nx: int,
    inner: int,
    start: int,
    stop: int,
    power: float,
) -> None:
    """Four columns at a time go through all slices, and so stay in the cache."""
    outer, scaled, halfway = nx // inner if inner > 1 else nx, panels[0], panels[1]
    for first in range(0, nx, TILE):
        panel = at(matrix, 0, first)
        for t in range(start, stop):
            _scale(scaled, panel, factors, field[t], nx, power)
            _hop(panel, scaled, hopping, halfway, outer, inner)
        for t in range(start - 1, stop - 1, -1):
            _hop(scaled, panel, hopping, halfway, outer, inner)
            _scale(panel, scaled, factors, field[t], nx, power)


@subroutine
def _hop(out: Matrix, panel: Matrix, hopping: Matrix, halfway: Matrix, outer: int, inner: int) -> None:
    if inner == 1:
        multiply_panel(out, hopping, panel, outer)
        return
    for i in range(0, outer * inner, inner):
        multiply_panel(at(halfway, i, 0), at(hopping, 0, outer), at(panel, i, 0), inner)
    for j in range(inner):
        multiply_panel(every(at(out, j, 0), inner), hopping, every(at(halfway, j, 0), inner), outer)


@compact_inlined
def _scale(out: Matrix, panel: Matrix, factors: Matrix, field: Matrix, nx: int, power: float) -> None:
    for x in range(nx):
        factor = where_greater(field[x] * power, 0.0, factors[0, x], factors[1, x])
        for j in range(TILE):
            out[x, j] = panel[x, j] * factor
