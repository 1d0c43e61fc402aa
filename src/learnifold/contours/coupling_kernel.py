"""The coupling layers of coupling.py and their pull-back, compiled, on eight fields at once."""

from typing import NamedTuple

from learnifold.arrays import ComplexArray, IntArray, RealArray
from learnifold.simd.access import borrowed
from learnifold.simd.compiler import inlined, kernel
from learnifold.simd.lane_types import LANES
from learnifold.simd.lanes import (
    LaneArray,
    Lanes,
    add_product,
    as_lanes,
    exp,
    from_parts,
    gather,
    scatter,
    spread,
)

HOPS = 3
"""A conditioner sees a site, its neighbours and theirs."""


class Weights(NamedTuple):
    """As in CouplingNetwork, with all fixed factors multiplied in."""

    neighbours: IntArray
    hopping: RealArray
    windows: RealArray
    zero_mode: RealArray
    scaling: RealArray
    translation: RealArray
    typical: RealArray
    constant: float
    layers: int


@kernel
def transform(
    w: Weights,
    fields: ComplexArray,
    levels: ComplexArray,
    scales: ComplexArray,
    hidden: RealArray,
    space: tuple,
) -> None:
    """Moves `fields` in place, and fills `scales` with s and `hidden` with the hidden units."""
    n, nt, nx = fields.shape
    w = borrowed(w)
    taps, _, width = w.windows.shape
    storage = space[0]
    slots = as_lanes(storage, (3, nt, nx))
    z, level, scale = slots[0], slots[1], slots[2]
    hops, out = as_lanes(space[1], (nt, HOPS, nx)), as_lanes(space[2], (2, HOPS, nx))
    phase = as_lanes(space[3], (nx, width))
    for first in range(0, n, LANES):
        units = as_lanes(hidden[first // LANES], (nt, nx, width, 2))
        gather(storage[0], fields.reshape(n, -1), first)
        gather(storage[1], levels.reshape(n, -1), first)
        for t in range(nt):
            _spread_out(w, hops[t], z[t])
        for layer in range(w.layers):
            total = spread(0j)
            for t in range(nt):
                for x in range(nx if t % w.layers != layer else 0):
                    total += z[t, x]
            for t in range(layer, nt, w.layers):
                for x in range(nx):
                    for k in range(width):
                        phase[x, k] = total * w.zero_mode[k]
                for tap in range(taps):
                    seen = (t + tap - taps // 2) % nt
                    for x in range(nx if seen % w.layers != layer else 0):
                        own, near, far = hops[seen, 0, x], hops[seen, 1, x], hops[seen, 2, x]
                        for k in range(width):
                            part = add_product(phase[x, k], own, w.windows[tap, 0, k])
                            part = add_product(part, near, w.windows[tap, 1, k])
                            phase[x, k] = add_product(part, far, w.windows[tap, 2, k])
                _read_out(w, out, units[t], phase)
                _collect(w, out[0])
                _collect(w, out[1])
                for x in range(nx):
                    scale[t, x] = _times_i(out[0, 0, x])
                    z[t, x] += scale[t, x] * level[t, x].real + _times_i(out[1, 0, x] + w.constant)
                _spread_out(w, hops[t], z[t])
        scatter(fields.reshape(n, -1), first, storage[0])
        scatter(scales.reshape(n, -1), first, storage[2])


@kernel
def transform_back(
    w: Weights,
    gradients: ComplexArray,
    levels: ComplexArray,
    diagonals: ComplexArray,
    hidden: RealArray,
    space: tuple,
) -> None:
    """dS/dz after the layers becomes dS/dx, in place: `transform` transposed, from its last line up."""
    n, nt, nx = gradients.shape
    w = borrowed(w)
    taps, _, width = w.windows.shape
    storage = space[0]
    slots = as_lanes(storage, (3, nt, nx))
    gradient, level, diagonal = slots[0], slots[1], slots[2]
    hops, out = as_lanes(space[1], (nt, HOPS, nx)), as_lanes(space[2], (2, HOPS, nx))
    phase = as_lanes(space[3], (nx, width))
    for first in range(0, n, LANES):
        units = as_lanes(hidden[first // LANES], (nt, nx, width, 2))
        for slot, values in enumerate((gradients, levels, diagonals)):
            gather(storage[slot], values.reshape(n, -1), first)
        for layer in range(w.layers - 1, -1, -1):
            space[1][:] = 0.0
            total = spread(0j)
            for t in range(layer, nt, w.layers):
                for x in range(nx):
                    out[1, 0, x] = _times_i(gradient[t, x])
                    out[0, 0, x] = out[1, 0, x] * level[t, x].real
                    gradient[t, x] *= diagonal[t, x]
                _spread_out(w, out[0], out[0, 0])
                _spread_out(w, out[1], out[1, 0])
                for x in range(nx):
                    for k in range(width):
                        odd, even = spread(0j), spread(0j)
                        for hop in range(HOPS):
                            odd = add_product(odd, out[0, hop, x], w.scaling[k, hop])
                            even = add_product(even, out[1, hop, x], w.translation[k, hop])
                        phase[x, k] = odd * units[t, x, k, 0] - even * units[t, x, k, 1]
                        total = add_product(total, phase[x, k], w.zero_mode[k])
                for tap in range(taps):
                    seen = (t + tap - taps // 2) % nt
                    for x in range(nx if seen % w.layers != layer else 0):
                        own, near, far = hops[seen, 0, x], hops[seen, 1, x], hops[seen, 2, x]
                        for k in range(width):
                            own = add_product(own, phase[x, k], w.windows[tap, 0, k])
                            near = add_product(near, phase[x, k], w.windows[tap, 1, k])
                            far = add_product(far, phase[x, k], w.windows[tap, 2, k])
                        hops[seen, 0, x], hops[seen, 1, x], hops[seen, 2, x] = own, near, far
            for t in range(nt):
                if t % w.layers != layer:
                    _collect(w, hops[t])
                    for x in range(nx):
                        gradient[t, x] += hops[t, 0, x] + total
        scatter(gradients.reshape(n, -1), first, storage[0])


@inlined
def _read_out(w: Weights, out: LaneArray, units: LaneArray, phase: LaneArray) -> None:
    """units = (cos, sin) of `phase`, and out = (β·sin, α·(cos − its typical value)), on one time slice."""
    for x in range(len(phase)):
        for hop in range(HOPS):
            out[0, hop, x] = out[1, hop, x] = spread(0j)
        for k in range(len(w.typical)):
            half = exp(_times_i(phase[x, k])) * 0.5
            other_half = 0.25 / half
            cos, sin = half + other_half, _times_i(other_half - half)
            units[x, k, 0], units[x, k, 1] = cos, sin
            for hop in range(HOPS):
                out[0, hop, x] = add_product(out[0, hop, x], sin, w.scaling[k, hop])
                out[1, hop, x] = add_product(out[1, hop, x], cos - w.typical[k], w.translation[k, hop])


@inlined
def _spread_out(w: Weights, hops: LaneArray, values: LaneArray) -> None:
    """hops[m] = h^m·values."""
    for x in range(len(values)):
        hops[0, x] = values[x]
    for hop in range(1, HOPS):
        for x in range(len(values)):
            hops[hop, x] = _add_neighbours(w, spread(0j), hops[hop - 1], x)


@inlined
def _collect(w: Weights, hops: LaneArray) -> None:
    """hops[0] = Σ_m h^m·hops[m], the transpose of `_spread_out`."""
    for hop in range(HOPS - 2, -1, -1):
        for x in range(hops.shape[1]):
            hops[hop, x] = _add_neighbours(w, hops[hop, x], hops[hop + 1], x)


@inlined
def _add_neighbours(w: Weights, total: Lanes, values: LaneArray, x: int) -> Lanes:
    for bond in range(len(w.neighbours)):
        total = add_product(total, values[w.neighbours[bond, x]], w.hopping[bond, x])
    return total


@inlined
def _times_i(z: Lanes) -> Lanes:
    return from_parts(-z.imag, z.real)
