"""The compiled time-displaced contractions, eight configurations at a time.

Propagators are stabilised from a few source times, the anchors. Those from the times just before an
anchor follow by one product each, F_{τ+1}(t − 1) = F_τ(t)·B_{t−1} with F_0 = 1 − z·F_Nt. This leaves the
sink site alone, so one row at a time is carried along and contracted while it is in the cache.
"""

from collections.abc import Sized
from typing import NamedTuple

import numpy as np

from learnifold.action.determinant import Propagation, propagate_forward
from learnifold.action.propagator import fill_occupations, fill_propagators, invert_boundary, join_segments
from learnifold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from learnifold.measure.contractions import contract_one_field, contract_two_fields
from learnifold.measure.quadrature import CHARGES
from learnifold.simd.access import borrowed
from learnifold.simd.compiler import inlined, kernel
from learnifold.simd.lanes import LaneArray, add_product, as_lanes, exp, gather, spread
from learnifold.simd.matrices import times_panel

_CHARGE_COUNT = len(CHARGES)


class Constants(NamedTuple):
    """The model and the plan of the measurement. The fermions are those of P and H, then of P' and H'."""

    hopping: RealArray  # E of each fermion, from `in_panels`
    boundaries: ComplexArray  # z, [nodes, fermions]
    charges: IntArray  # of each kind of contraction
    anchors: IntArray  # falling, from nt
    runs: IntArray  # the source times that each anchor serves, itself included
    sources: int  # the sum of the runs


class Workspace(NamedTuple):
    """One thread's storage, with the shapes in `workspace_shapes`. Arrays over time run twice round."""

    normalised: BoolArray  # this and the next four make the `Propagation` of each fermion
    factors: RealArray
    slices: RealArray
    inverses: RealArray
    greens: RealArray
    exponents: RealArray  # the logarithms of the factors
    weights: RealArray  # of the `Quadrature`
    products: RealArray  # three matrices, for the steps of a propagation
    boundary: RealArray  # from `invert_boundary`
    pivots: RealArray
    occupations: RealArray  # of one species on one node
    densities: RealArray  # u and v on each node
    shares: RealArray  # each node's part in the weight
    rows: RealArray  # the propagators to one sink site, from each source time of a run
    run_sums: RealArray  # each kind of contraction of one pair of sites, summed over a run
    kind_weights: RealArray  # what they are multiplied by
    contractions: RealArray  # the result


def workspace_shapes(constants: Constants, nt: int, nx: int) -> dict[str, tuple[int, ...]]:
    """The shapes of the arrays of lanes."""
    (nodes, fermions), kinds = constants.boundaries.shape, len(constants.charges)
    return {
        "exponents": (fermions * nt * nx,),
        "weights": (nodes * nt * _CHARGE_COUNT,),
        "factors": (fermions, 2 * nt, nx),
        "slices": (fermions, nt, nx, nx),
        "inverses": (fermions, nt, nx, nx),
        "greens": (fermions, nt + 1, nx, nx),
        "products": (3, nx, nx),
        "boundary": (nx, nx),
        "pivots": (nx,),
        "occupations": (nt, nx),
        "densities": (nodes, nx, 2 * nt, 2),
        "shares": (nodes,),
        "rows": (fermions, int(constants.runs.max()), nx),
        "run_sums": (kinds,),
        "kind_weights": (kinds,),
        "contractions": (nx, nx, nt, kinds),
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
    """Fill `work.contractions` for the eight rows from `first` on of `exponents` and `weights`."""
    constants, work = borrowed(constants), borrowed(work)
    nx, nodes, (fermions, nt) = len(sites), len(constants.boundaries), work.normalised.shape
    factors = as_lanes(work.factors, (fermions, 2 * nt, nx))
    slices = as_lanes(work.slices, (fermions, nt, nx, nx))
    inverses = as_lanes(work.inverses, (fermions, nt, nx, nx))
    greens = as_lanes(work.greens, (fermions, nt + 1, nx, nx))
    products = as_lanes(work.products, (3, nx, nx))
    boundary, pivots = as_lanes(work.boundary, (nx, nx)), as_lanes(work.pivots, (nx,))
    gather(work.exponents, exponents, first)
    gather(work.weights, weights, first)
    _fill_factors(as_lanes(work.exponents, (fermions, nt, nx)), factors)

    def propagation(f: int, start: int) -> Propagation:
        rolled = factors[f][start : start + nt]
        return Propagation(
            constants.hopping[f], rolled, slices[f], work.normalised[f], inverses[f], greens[f]
        )

    for index in range(len(constants.anchors)):
        anchor = constants.anchors[index]
        for f in range(fermions):
            this = propagation(f, anchor)
            propagate_forward(this, products)
            if index == 0 and f < 2:
                _weigh_nodes(constants, work, this, f, products)
            join_segments(this, products)
        for node in range(nodes):
            for f in range(fermions):
                this = propagation(f, anchor)
                invert_boundary(this, constants.boundaries[node, f], boundary, pivots)
                fill_propagators(this, boundary, products[0])
            _contract_run(constants, work, factors, slices, index, node)


@inlined
def _fill_factors(exponents: LaneArray, factors: LaneArray) -> None:
    fermions, nt, nx = exponents.shape
    for f in range(fermions):
        for t in range(nt):
            for x in range(nx):
                factors[f, t, x] = factors[f, nt + t, x] = exp(exponents[f, t, x])


@inlined
def _weigh_nodes(
    constants: Constants, work: Workspace, propagation: Propagation, species: int, products: LaneArray
) -> None:
    """Fill in one species' densities on each node, and its determinant's part in the nodes' shares."""
    nodes, (nt, nx) = len(constants.boundaries), propagation.factors.shape
    weights = as_lanes(work.weights, (nodes, nt, _CHARGE_COUNT))
    densities = as_lanes(work.densities, (nodes, nx, 2 * nt, 2))
    shares = as_lanes(work.shares, (nodes,))
    occupations = as_lanes(work.occupations, (nt, nx))
    boundary, pivots = as_lanes(work.boundary, (nx, nx)), as_lanes(work.pivots, (nx,))
    total = spread(0j)
    for node in range(nodes):
        z = constants.boundaries[node, species]
        determinant = invert_boundary(propagation, z, boundary, pivots)
        shares[node] = determinant * shares[node] if species else determinant
        total = add_product(total, shares[node], weights[node, 0, 0])
        fill_occupations(propagation, z, boundary, occupations, products)
        for x in range(nx):
            for t in range(nt):
                densities[node, x, t, species] = densities[node, x, nt + t, species] = occupations[t, x] - 0.5
    if species:
        for node in range(nodes):
            shares[node] /= total * constants.sources


@inlined
def _contract_run(
    constants: Constants, work: Workspace, factors: LaneArray, columns: LaneArray, index: int, node: int
) -> None:
    """Add the contractions of one node, from all source times of the anchor `index`."""
    (fermions, nt, nx, _), nodes, kinds = columns.shape, len(constants.boundaries), len(constants.charges)
    quadrature = as_lanes(work.weights, (nodes, nt, _CHARGE_COUNT))[node]
    anchor, run, is_first = constants.anchors[index], constants.runs[index], index == 0 and node == 0
    rows = as_lanes(work.rows, (fermions, work.rows.shape[1], nx))
    densities = as_lanes(work.densities, (nodes, nx, 2 * nt, 2))[node]
    out = as_lanes(work.contractions, (nx, nx, nt, kinds))
    share = as_lanes(work.shares, (nodes,))[node]
    sums, weights = as_lanes(work.run_sums, (kinds,)), as_lanes(work.kind_weights, (kinds,))
    for x in range(nx):
        # Row j belongs to the source time anchor − j. It takes run − 1 steps to fill them all.
        for tau in range(1 - run, nt):
            filled = min(run - 1, tau + run - 1)
            for f in range(fermions):
                _carry(rows[f], filled, constants.hopping[f], factors[f], anchor)
                if tau == 0:
                    for j in range(filled):
                        for y in range(nx):
                            wrapped = rows[f, j + 1, y] * constants.boundaries[node, f]
                            rows[f, j + 1, y] = (1.0 if x == y else 0.0) - wrapped
                for y in range(nx):
                    rows[f, 0, y] = columns[f, tau, y, x]
            if tau < 0:
                continue
            for kind in range(kinds):
                weights[kind] = share * quadrature[tau, constants.charges[kind]]
            for y in range(nx):
                if fermions == 2:
                    contract_one_field(sums, rows, run, y, densities[x], densities[y], anchor, tau)
                else:
                    contract_two_fields(sums, rows, run, y, densities[x], densities[y], anchor, tau)
                for kind in range(kinds):
                    before = spread(0j) if is_first else out[x, y, tau, kind]
                    out[x, y, tau, kind] = add_product(before, weights[kind], sums[kind])


@inlined
def _carry(rows: LaneArray, count: int, hopping: RealArray, factors: LaneArray, anchor: int) -> None:
    """Move the first `count` rows down by one, each to the source time before its own."""
    nx = rows.shape[1]
    for back in range(count):
        j, t = np.uintp(count - 1 - back), np.uintp(anchor - count + back)
        for panel in range((nx + 3) // 4):
            entries = times_panel(rows, j, hopping, panel)
            for column in range(4):
                y = 4 * panel + column
                if y < nx:
                    rows[j + np.uintp(1), y] = entries[column] * factors[t, y]
