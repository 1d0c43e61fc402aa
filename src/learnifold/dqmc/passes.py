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
from learnifold.dqmc.workspace import Constants, Workspace, load_fields, slices_of
from learnifold.simd.access import borrowed
from learnifold.simd.compiler import inlined, kernel
from learnifold.simd.lane_types import LANES
from learnifold.simd.lanes import Lanes, absolute, lane, spread, where_greater
from learnifold.simd.real_matrix import Matrix, at, transposed, view
from learnifold.simd.real_products import TILE, multiply_add, row_tile


class Outcome(NamedTuple):
    """Of n chains. The means are over all slices of all passes."""

    scales: RealArray  # their product is the product of the determinants at the end, [n, spins, bounds, nx]
    measured: RealArray  # the mean of the sign times the equal-time correlators, [n, 4, nx, nx]
    sign: RealArray  # its mean
    acceptance: RealArray
    error: RealArray  # the largest distance of a G that was carried along from a fresh one


@kernel
def make_passes(
    constants: Constants,
    work: Workspace,
    bounds: IntArray,
    passes: int,
    thresholds: RealArray,
    fields: IntArray,
    out: Outcome,
) -> None:
    """Update `fields` [n, nt, nx] in place. `scales` are right after an even number of passes, or none.

    Args:
        thresholds: Uniform numbers, [vectors, passes, nt, nx] lanes. Without any, the passes only measure.
    """
    constants, work, out = borrowed(constants), borrowed(work), borrowed(out)
    bounds, thresholds, fields = borrowed((bounds, thresholds, fields))
    (n, nt, nx), spins, segments = fields.shape, len(constants.factors), len(bounds) - 1
    for first in range(0, n, LANES):
        load_fields(work, fields, first, 0)
        start_frames(constants, work, bounds, 0)
        sign, _ = _refresh(work, spins, 0)
        signs = flips = error = spread(0.0)
        work.sums.fill(0.0)
        for number in range(passes):
            step = 1 - 2 * (number % 2)
            for count in range(segments):
                segment = count if step > 0 else segments - 1 - count
                low, high = bounds[segment], bounds[segment + 1]
                for t in range(low, high) if step > 0 else range(high - 1, low - 1, -1):
                    for spin in range(spins if step < 0 else 0):
                        wrap(slices_of(constants, work, spin), view(work.greens[spin]), t, step)
                    if len(thresholds):
                        uniform = view(thresholds[first // LANES, number])
                        sign, flips = _flip_slice(constants, work, t, uniform, sign, flips)
                    add_equal_time(constants, work, sign)
                    signs += sign
                    for spin in range(spins if step > 0 else 0):
                        wrap(slices_of(constants, work, spin), view(work.greens[spin]), t, step)
                bound = segment + 1 if step > 0 else segment
                for spin in range(spins):
                    extend_frame(constants, work, bounds, spin, bound, step)
                sign, distance = _refresh(work, spins, bound)
                error = where_greater(error, distance, error, distance)

        share = 1 / max(1, passes * nt)
        for index in range(min(LANES, n - first)):
            chain = first + index
            out.sign[chain], out.error[chain] = lane(signs, index) * share, lane(error, index)
            out.acceptance[chain] = lane(flips, index) * share / nx
            _unload(work, share if passes else 0.0, index, fields, out, chain)


@inlined
def _flip_slice(
    constants: Constants, work: Workspace, t: int, thresholds: Matrix, sign: Lanes, flips: Lanes
) -> tuple[Lanes, Lanes]:
    """Offer each site a flip. Returns the sign of the weight and the count of flips, brought up to date."""
    nx, spins, field = work.field.shape[1], len(constants.factors), view(work.field)
    prefactors = view(constants.prefactors)
    for first in range(0, nx, constants.delay):
        count = min(constants.delay, nx - first)
        for k in range(count):
            x = first + k
            s = field[t, x]
            up, up_change = _ratio(constants, work, 0, k, x, s)
            down, down_change = _ratio(constants, work, 1, k, x, s) if spins == 2 else (up, up_change)
            ratio = up * down * where_greater(s, 0.0, prefactors[0, x], prefactors[1, x])
            size, caution = absolute(ratio), constants.caution[x]
            bar = thresholds[t, x] * where_greater(size, 1.0, size + caution, size * caution + 1.0)
            field[t, x] = where_greater(size, bar, -s, s)
            sign = where_greater(-ratio, bar, -sign, sign)
            flips += where_greater(size, bar, 1.0, 0.0)
            for spin in range(spins):
                gain = where_greater(size, bar, down_change / down if spin else up_change / up, 0.0)
                columns = view(work.delayed[spin, 0])
                columns[k, x] -= 1.0
                for y in range(nx):
                    columns[k, y] *= gain
        for spin in range(spins):
            columns, rows = view(work.delayed[spin, 0]), view(work.delayed[spin, 1])
            multiply_add(view(work.greens[spin]), transposed(columns), rows, nx, count, nx)
    return sign, flips


@inlined
def _ratio(constants: Constants, work: Workspace, spin: int, k: int, x: int, s: Lanes) -> tuple[Lanes, Lanes]:
    """(r, Δ). Puts column x and row x of G, with the k changes that were kept back, in place k."""
    green, factors = view(work.greens[spin]), view(constants.factors[spin])
    columns, rows = view(work.delayed[spin, 0]), view(work.delayed[spin, 1])
    for y in range(0, work.field.shape[1], TILE):
        row_tile(at(rows, k, y), at(green, x, y), at(transposed(columns), x, 0), at(rows, 0, y), k)
        row_tile(
            at(columns, k, y), at(transposed(green), x, y), at(transposed(rows), x, 0), at(columns, 0, y), k
        )
    factor = where_greater(s, 0.0, factors[1, x], factors[0, x])
    change = factor * factor - 1.0
    return 1.0 + change * (1.0 - rows[k, x]), change


@inlined
def _refresh(work: Workspace, spins: int, bound: int) -> tuple[Lanes, Lanes]:
    """Take each G from the frames. Returns the sign of the weight, and how far G was off, for its size."""
    nx, fresh = work.field.shape[1], view(work.fresh)
    sign, distance, size = spread(1.0), spread(0.0), spread(1.0)
    for spin in range(spins):
        green, scales = view(work.greens[spin]), view(work.scales[spin])
        fill_green(fresh, work, spin, bound)
        for x in range(nx):
            sign = where_greater(0.0, scales[len(work.frames) - 1, x], -sign, sign)
            for y in range(nx):
                gap, entry = absolute(fresh[x, y] - green[x, y]), absolute(fresh[x, y])
                distance = where_greater(distance, gap, distance, gap)
                size = where_greater(size, entry, size, entry)
                green[x, y] = fresh[x, y]
    return sign if spins == 2 else spread(1.0), distance / size


@inlined
def _unload(work: Workspace, share: float, index: int, fields: IntArray, out: Outcome, chain: int) -> None:
    """Copy one lane to its chain. Without a `share`, nothing was measured."""
    (nt, nx), (spins, rows), sums = fields.shape[1:], out.scales.shape[1:3], work.sums
    for t in range(nt):
        for x in range(nx):
            fields[chain, t, x] = np.int8(work.field[t, x, index])
    for spin in range(spins):
        for row in range(rows):
            for x in range(nx):
                out.scales[chain, spin, row, x] = work.scales[spin, row, x, index]
    for kind in range(len(sums) if share else 0):
        for x in range(nx):
            for y in range(nx):
                value = sums[kind, y, x, index] if kind >= CHARGE and y > x else sums[kind, x, y, index]
                out.measured[chain, kind, x, y] = value * share
