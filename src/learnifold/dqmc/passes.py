"""Passes of single flips over the field, which measure on every slice.

They go up and down in time by turns, so each leaves the frames that the next one needs.
"""

from typing import NamedTuple

import numpy as np

from learnifold.arrays import IntArray, RealArray
from learnifold.dqmc.equal_time import CHARGE, add_equal_time
from learnifold.dqmc.flips import flip_slice
from learnifold.dqmc.frames import extend_frame, fill_green, start_frames
from learnifold.dqmc.slices import wrap
from learnifold.dqmc.workspace import LEFT, Constants, Workspace, load_fields
from learnifold.simd.access import borrowed
from learnifold.simd.compiler import compact_inlined, compact_kernel, subroutine
from learnifold.simd.lane_types import LANES
from learnifold.simd.lanes import Lanes, absolute, lane, spread, where_greater
from learnifold.simd.real_matrix import lane_views, shared_views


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
                    sign, flips = flip_slice(model, work, work.field[t], row, sign, flips)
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
