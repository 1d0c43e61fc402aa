"""Passes of single flips over the field, for eight chains at a time.

The method is that of Blankenbecler, Scalapino and Sugar, Phys. Rev. D 24, 2278 (1981). A flip of s_tx
multiplies D_t at x by 1 + Δ. With the G of that time, it multiplies the determinant by r = 1 + Δ(1 − G_xx),
and

    G ← G + (Δ/r)·(G − 1)[:, x]·G[x, :].

Lanes that reject add zero. Several of these changes are kept back and added as one product, as in Alvarez et
al., "New algorithm to enable 400+ TFlop/s sustained performance in simulations of disorder effects" (SC
2008). Passes go up and down in time by turns, so each leaves the frames that the next one needs.
"""

from typing import NamedTuple

import numpy as np

from learnifold.arrays import IntArray, RealArray
from learnifold.dqmc.equal_time import CHARGE, add_equal_time
from learnifold.dqmc.frames import extend_frame, fill_green, start_frames
from learnifold.dqmc.slices import wrap
from learnifold.dqmc.workspace import LEFT, Constants, Workspace, load_fields
from learnifold.simd.access import borrowed
from learnifold.simd.compiler import compact_inlined, compact_kernel, subroutine
from learnifold.simd.lane_types import LANES
from learnifold.simd.lanes import Lanes, absolute, lane, spread, where_greater
from learnifold.simd.real_matrix import Matrix, at, lane_views, shared_views, transposed
from learnifold.simd.real_products import TILE, multiply_add, row_tile


class Outcome(NamedTuple):
    """Of n chains. The means are over all slices of all passes."""

    scales: RealArray  # the factors of the determinants at the end, [n, spins, bounds, nx]
    measured: RealArray  # the mean of the sign times the equal-time correlators, [n, 4, nx, nx]
    sign: RealArray  # its mean
    acceptance: RealArray
    error: RealArray  # the largest distance of a G that was carried along from a fresh one


@compact_kernel
def make_passes(
    constants: Constants,
    storage: Workspace,
    bounds: IntArray,
    passes: int,
    thresholds: RealArray,
    fields: IntArray,
    out: Outcome,
) -> None:
    """Update `fields` [n, nt, nx] in place. The `scales` are right after an even number of passes, or none.

    Args:
        thresholds: Uniform numbers, [vectors, passes, nt, nx] lanes. Without any, the passes only measure.
    """
    storage, out, (bounds, fields) = borrowed(storage), borrowed(out), borrowed((bounds, fields))
    model, work, (uniform,) = shared_views(constants), lane_views(storage), lane_views((thresholds,))
    segments, share = len(bounds) - 1, 1 / max(1, passes * model.nt)
    for first in range(0, len(fields), LANES):
        load_fields(storage, fields, first, 0)
        start_frames(model, work, bounds)
        storage.sums.fill(0.0)
        signs = flips = error = spread(0.0)
        bound = 0
        for leg in range(passes * segments + 1):
            sign, distance = _refresh(model, work, bound)
            error = where_greater(error, distance, error, distance) if leg else error
            number = leg // segments
            if number == passes:
                break
            step = 1 - 2 * (number % 2)
            for time in range(bounds[bound], bounds[bound + step], step):
                t = min(time, time + step)  # A slice is updated with the G of the time at which it begins.
                if step < 0:
                    wrap(model, work, time, t)
                if len(thresholds):
                    row = uniform[first // LANES, number, t]
                    sign, flips = _flip_slice(model, work, work.field[t], row, sign, flips)
                add_equal_time(model, work, sign)
                signs += sign
                if step > 0:
                    wrap(model, work, t, t + 1)
            for spin in range(model.spins):
                extend_frame(model, work, bounds, spin, bound, bound + step)
            bound += step

        for index in range(min(LANES, len(fields) - first)):
            chain = first + index
            out.sign[chain], out.error[chain] = lane(signs, index) * share, lane(error, index)
            out.acceptance[chain] = lane(flips, index) * share / model.nx
            _unload(storage, share if passes else 0.0, index, fields, out, chain)


@subroutine
def _flip_slice(
    model: Constants, work: Workspace, field: Matrix, thresholds: Matrix, sign: Lanes, flips: Lanes
) -> tuple[Lanes, Lanes]:
    """Offer each site a flip. Returns the sign of the weight and the count of flips, brought up to date."""
    nx = model.nx
    for first in range(0, nx, model.delay):
        count = min(model.delay, nx - first)
        for k in range(count):
            x = first + k
            up, up_gain = _ratio(model, work, 0, k, x, field[x])
            down, down_gain = _ratio(model, work, 1, k, x, field[x]) if model.spins == 2 else (up, up_gain)
            ratio = up * down * where_greater(field[x], 0.0, model.prefactors[0, x], model.prefactors[1, x])
            size, caution = absolute(ratio), model.caution[x]
            bar = thresholds[x] * where_greater(size, 1.0, size + caution, size * caution + 1.0)
            field[x] = where_greater(size, bar, -field[x], field[x])
            sign = where_greater(-ratio, bar, -sign, sign)
            flips += where_greater(size, bar, 1.0, 0.0)
            for spin in range(model.spins):
                gain = where_greater(size, bar, down_gain if spin else up_gain, 0.0)
                column = work.delayed[spin, 0, k]
                column[x] -= 1.0
                for y in range(nx):
                    column[y] *= gain
        for spin in range(model.spins):
            columns, rows = work.delayed[spin, 0], work.delayed[spin, 1]
            multiply_add(work.greens[spin], transposed(columns), rows, nx, count, nx)
    return sign, flips


@compact_inlined
def _ratio(model: Constants, work: Workspace, spin: int, k: int, x: int, s: Lanes) -> tuple[Lanes, Lanes]:
    """(r, Δ/r). Puts column x and row x of G, with the k changes that were kept back, in place k."""
    green, columns, rows = work.greens[spin], work.delayed[spin, 0], work.delayed[spin, 1]
    of_rows, of_columns = at(transposed(columns), x, 0), at(transposed(rows), x, 0)
    for y in range(0, model.nx, TILE):
        row_tile(at(rows, k, y), at(green, x, y), of_rows, at(rows, 0, y), k)
        row_tile(at(columns, k, y), at(transposed(green), x, y), of_columns, at(columns, 0, y), k)
    factor = where_greater(s, 0.0, model.factors[spin, 1, x], model.factors[spin, 0, x])
    change = factor * factor - 1.0
    ratio = 1.0 + change * (1.0 - rows[k, x])
    return ratio, change / ratio


@compact_inlined
def _refresh(model: Constants, work: Workspace, bound: int) -> tuple[Lanes, Lanes]:
    """Take each G from the frames. Returns the sign of the weight, and how far G was off, for its size."""
    sign, distance, size = spread(1.0), spread(0.0), spread(1.0)
    for spin in range(model.spins):
        green, fresh = work.greens[spin], work.greens[2]
        fill_green(fresh, model, work, spin, bound)
        for x in range(model.nx):
            sign = where_greater(0.0, work.pivots[spin, x], -sign, sign)
            for y in range(model.nx):
                gap, entry = absolute(fresh[x, y] - green[x, y]), absolute(fresh[x, y])
                distance = where_greater(distance, gap, distance, gap)
                size = where_greater(size, entry, size, entry)
                green[x, y] = fresh[x, y]
    return sign if model.spins == 2 else spread(1.0), distance / size


@subroutine
def _unload(storage: Workspace, share: float, index: int, fields: IntArray, out: Outcome, chain: int) -> None:
    """Copy one lane to its chain. Without a `share`, nothing was measured."""
    (nt, nx), (spins, bounds), sums = fields.shape[1:], out.scales.shape[1:3], storage.sums
    for t in range(nt):
        for x in range(nx):
            fields[chain, t, x] = np.int8(storage.field[t, x, index])
    for spin in range(spins):
        for x in range(nx):
            for bound in range(bounds - 1):
                out.scales[chain, spin, bound, x] = storage.norms[bound, LEFT, spin, x, index]
            out.scales[chain, spin, bounds - 1, x] = storage.pivots[spin, x, index]
    for kind in range(len(sums) if share else 0):
        for x in range(nx):
            for y in range(nx):
                value = sums[kind, y, x, index] if kind >= CHARGE and y > x else sums[kind, x, y, index]
                out.measured[chain, kind, x, y] = value * share
