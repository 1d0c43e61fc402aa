"""One time slice, B_t = E·D_t with E = e^{δ(h+μ)} and D_t = diag(e^{±λ s_t}), applied to a matrix."""

import numpy as np

from learnifold.arrays import RealArray
from learnifold.dqmc.workspace import Constants, Workspace
from learnifold.simd.compiler import compact_inlined, subroutine
from learnifold.simd.lanes import where_greater
from learnifold.simd.real_matrix import Matrix, at, every, transposed
from learnifold.simd.real_products import TILE, multiply_panel


def hopping_table(generators: tuple[RealArray, RealArray]) -> RealArray:
    """The exponentials of the two `generators` side by side, and likewise their inverses."""
    outer, inner = map(len, generators)
    table = np.zeros((2, max(outer, inner), outer + inner))
    for generator, column in zip(generators, (0, outer), strict=True):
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
        apply(model, work, spin, work.greens[spin], start, stop, float(stop - start))
        apply(model, work, spin, transposed(work.greens[spin]), start, stop, float(start - stop))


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
