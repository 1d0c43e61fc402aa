"""The compiled equal-time contractions at every slice, eight configurations at a time.

One forward propagation serves all nodes of the zero mode, and each node takes one backward. Without a spin
field the holes are the particles backwards in time, so only one species is propagated.
"""

from collections.abc import Sized
from typing import NamedTuple

from learnifold.action.determinant import Propagation, propagate_forward
from learnifold.action.propagator import (
    count_segments,
    fill_response,
    invert_boundary,
    step_back,
    turn_slices,
)
from learnifold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from learnifold.measure.contractions import contract_one_field, contract_two_fields
from learnifold.simd.access import borrowed
from learnifold.simd.compiler import inlined, kernel
from learnifold.simd.lanes import LaneArray, Lanes, add_product, as_lanes, exp, gather, spread
from learnifold.simd.matrices import set_identity


class Constants(NamedTuple):
    hopping: RealArray  # E of each species, from `in_panels`
    boundaries: ComplexArray  # z of particles and of holes, [nodes, 2]
    slots: IntArray  # for each slice, its place among those whose propagators are kept, or −1


class Workspace(NamedTuple):
    """One thread's storage, with the shapes in `workspace_shapes`."""

    normalised: BoolArray  # this and the next four make the `Propagation` of each species
    factors: RealArray
    slices: RealArray
    inverses: RealArray
    greens: RealArray
    segments: IntArray  # that each species has yet to go back through
    backward: RealArray  # the state of `step_back`
    pivots: RealArray
    propagators: RealArray  # P, H, P' and H' on one slice
    densities: RealArray  # u and v on that slice
    pair: RealArray  # each kind of contraction of one pair of sites
    shares: RealArray  # a result: each node's part in the weight
    kept: RealArray  # a result: P and H on each node, on the slices that have a slot
    contractions: RealArray  # a result: their mean over slices and nodes


def workspace_shapes(constants: Constants, nx: int, kinds: int) -> dict[str, tuple[int, ...]]:
    """The shapes of the arrays of lanes."""
    species, nodes, nt = len(constants.hopping), len(constants.boundaries), len(constants.slots)
    return {
        "factors": (species * nt * nx,),
        "slices": (species, nt, nx, nx),
        "inverses": (species, nt, nx, nx),
        "greens": (species, nt + 1, nx, nx),
        "backward": (species, 4, nx, nx),
        "pivots": (nx,),
        "propagators": (2 * species, nx, nx),
        "densities": (nx, 1, 2),
        "pair": (kinds,),
        "shares": (nodes,),
        "kept": (nodes, int(constants.slots.max()) + 1, 2, nx, nx),
        "contractions": (nx, nx, kinds),
    }


@kernel
def contract(
    sites: Sized,
    constants: Constants,
    work: Workspace,
    exponents: ComplexArray,
    weights: ComplexArray,
    first: int,
) -> None:
    """Fill in the results for the eight rows from `first` on of `exponents` and of the nodes' `weights`."""
    constants, work = borrowed(constants), borrowed(work)
    nx, nodes, (species, nt), kinds = len(sites), len(work.shares), work.normalised.shape, len(work.pair)
    factors = as_lanes(work.factors, (species, nt, nx))
    slices = as_lanes(work.slices, (species, nt, nx, nx))
    inverses = as_lanes(work.inverses, (species, nt, nx, nx))
    greens = as_lanes(work.greens, (species, nt + 1, nx, nx))
    backward, pivots = as_lanes(work.backward, (species, 4, nx, nx)), as_lanes(work.pivots, (nx,))
    propagators = as_lanes(work.propagators, (2 * species, nx, nx))
    shares, out = as_lanes(work.shares, (nodes,)), as_lanes(work.contractions, (nx * nx * kinds,))
    gather(work.factors, exponents, first)
    gather(work.shares, weights, first)
    flat = as_lanes(work.factors, (species * nt * nx,))
    for k in range(len(flat)):
        flat[k] = exp(flat[k])
    for k in range(len(out)):
        out[k] = spread(0j)

    def propagation(s: int) -> Propagation:
        return Propagation(
            constants.hopping[s], factors[s], slices[s], work.normalised[s], inverses[s], greens[s]
        )

    for s in range(species):
        propagate_forward(propagation(s), backward[s])
        turn_slices(propagation(s))
    total = spread(0j)
    for node in range(nodes):
        for s in range(species):
            z, state = constants.boundaries[node, s], backward[s]
            determinant = invert_boundary(propagation(s), z, state[3], pivots)
            # With one field, det(1 + z*·A⁻ᵀ) ∝ z*^nx·det(1 + zA).
            shares[node] *= determinant if species == 2 else determinant * determinant * z.conjugate() ** nx
            fill_response(state[2], z, state[3])
            set_identity(state[(nt - 1) % 2], 0j)
            work.segments[s] = count_segments(propagation(s))
        total += shares[node]
        for back in range(nt):
            t = nt - 1 - back
            for s in range(species):
                work.segments[s] = step_back(propagation(s), t, work.segments[s], backward[s], propagators[s])
            _add_slice(work, propagators, shares[node], node, constants.slots[t])
    for node in range(nodes):
        shares[node] /= total
    scale = 1.0 / (total * float(nt))
    for k in range(len(out)):
        out[k] *= scale


@inlined
def _add_slice(work: Workspace, propagators: LaneArray, share: Lanes, node: int, slot: int) -> None:
    """Complete the `propagators`, whose first half holds 1 − P and 1 − H, and add their contractions."""
    (fermions, nx, _), kinds, species = propagators.shape, len(work.pair), len(propagators) // 2
    densities, pair = as_lanes(work.densities, (nx, 1, 2)), as_lanes(work.pair, (kinds,))
    out = as_lanes(work.contractions, (nx, nx, kinds))
    for s in range(species):
        for x in range(nx):
            for y in range(nx):
                occupation = propagators[s, x, y]
                propagators[s, x, y], propagators[species + s, y, x] = (
                    (1.0 if x == y else 0.0) - occupation,
                    occupation,
                )
    for x in range(nx):
        densities[x, 0, 0], densities[x, 0, 1] = 0.5 - propagators[0, x, x], 0.5 - propagators[1, x, x]
    if slot >= 0:
        kept = as_lanes(work.kept, (len(work.kept), work.kept.shape[1], 2, nx, nx))[node, slot]
        for x in range(nx):
            for y in range(nx):
                kept[0, x, y], kept[1, x, y] = propagators[0, x, y], propagators[1, x, y]
    for x in range(nx):
        rows = propagators[:, x : x + 1]
        for y in range(nx):
            if fermions == 2:
                contract_one_field(pair, rows, 1, y, densities[x], densities[y], 0, 0)
            else:
                contract_two_fields(pair, rows, 1, y, densities[x], densities[y], 0, 0)
            for kind in range(kinds):
                out[x, y, kind] = add_product(out[x, y, kind], share, pair[kind])
