"""One time slice, B_t = E·D_t with E = e^{δ(h+μ)} and D_t = diag(e^{±λ s_t}), applied to a matrix."""

from typing import NamedTuple

import numpy as np

from learnifold.arrays import RealArray
from learnifold.simd.compiler import inlined, subroutine
from learnifold.simd.lanes import where_greater
from learnifold.simd.real_matrix import Matrix, at, every, transposed
from learnifold.simd.real_products import TILE, multiply_panel


class Slices(NamedTuple):
    """All B_t of one spin, in a kernel."""

    nx: int
    inner: int  # the size of the second factor of E, or 1
    hopping: Matrix  # from `hopping_table`
    factors: Matrix  # D where s = +1 and where s = −1, [2, nx]
    field: Matrix  # s, [nt, nx]
    panels: Matrix  # scratch, [2·nx, 4]


def hopping_table(generators: tuple[RealArray, RealArray]) -> RealArray:
    """The exponentials of the two `generators` side by side, and from row nx on their inverses."""
    outer, inner = map(len, generators)
    table = np.zeros((2, outer * inner, outer + inner))
    for generator, column in zip(generators, (0, outer), strict=True):
        levels, states = np.linalg.eigh(generator)
        for block, power in zip(table, (1, -1), strict=True):
            block[: len(levels), column : column + len(levels)] = (states * np.exp(power * levels)) @ states.T
    return table.reshape(-1, outer + inner)


@subroutine
def apply(slices: Slices, matrix: Matrix, columns: int, times: range, power: float) -> None:
    """For each of the `times`, multiply `matrix` from the left by E^p·D_t^p, where p is the `power` ±1.

    Where the times fall, it is by D_t^p·E^p. Four columns at a time go through all slices, in the cache.
    """
    nx, inner = slices.nx, slices.inner
    outer, hopping = nx // inner, at(slices.hopping, 0 if power > 0 else nx, 0)
    scaled, halfway, rising = slices.panels, at(slices.panels, nx, 0), times.step > 0
    for first in range(0, columns, TILE):
        panel = at(matrix, 0, first)
        source, target = (scaled, panel) if rising else (panel, scaled)
        for t in times:
            if rising:
                _scale(scaled, panel, slices, t, power)
            for i in range(0, nx if inner > 1 else 0, inner):
                multiply_panel(at(halfway, i, 0), at(hopping, 0, outer), at(source, i, 0), inner)
            rest = halfway if inner > 1 else source
            for j in range(inner):
                multiply_panel(every(at(target, j, 0), inner), hopping, every(at(rest, j, 0), inner), outer)
            if not rising:
                _scale(panel, scaled, slices, t, power)


@inlined
def _scale(out: Matrix, panel: Matrix, slices: Slices, t: int, power: float) -> None:
    for x in range(slices.nx):
        factor = where_greater(slices.field[t, x] * power, 0.0, slices.factors[0, x], slices.factors[1, x])
        for j in range(TILE):
            out[x, j] = panel[x, j] * factor


@inlined
def wrap(slices: Slices, green: Matrix, t: int, step: int) -> None:
    """Carry an equal-time G past slice t: to B_t·G·B_t⁻¹ for `step` +1, and to B_t⁻¹·G·B_t for −1."""
    apply(slices, green, slices.nx, range(t, t + step, step), float(step))
    apply(slices, transposed(green), slices.nx, range(t, t + step, step), -float(step))
