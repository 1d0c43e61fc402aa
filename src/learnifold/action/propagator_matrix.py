"""The whole inverse of the fermion matrix, from the stabilised propagators of each source time."""

from collections.abc import Sized

import numpy as np

from learnifold.action.channels import Channels
from learnifold.action.determinant import Propagation, propagate_forward
from learnifold.action.propagator import fill_propagators, join_segments
from learnifold.arrays import BoolArray, ComplexArray, RealArray
from learnifold.simd.compiler import kernel
from learnifold.simd.lane_types import LANES
from learnifold.simd.lanes import allocate, as_lanes, gather
from learnifold.simd.matrices import in_panels, set_identity, site_token


def all_to_all(channels: Channels, fields: ComplexArray) -> ComplexArray:
    """M⁻¹ of fields [n, nt, columns], as [n, species, nt, nx, nt, nx], on the calling thread.

    With one field the particles are the only species: the holes' M⁻¹ is 1 minus the transpose of theirs.
    """
    n, nt, nx = len(fields), channels.system.nt, channels.system.nx
    inverse = np.empty((channels.count, n, nt, nx, nt, nx), dtype=complex)
    storage = (
        allocate(2 * nt * nx),
        allocate(3, nt + 1, nx, nx),
        allocate(3, nx, nx),
        np.empty(nt, dtype=bool),
    )
    for species, exponents in enumerate(channels.exponents(fields)[: channels.count]):
        factors = np.tile(np.exp(exponents).reshape(n, nt * nx), 2)
        hopping = in_panels(channels.hopping_exponentials[species])
        _invert(site_token(nx), hopping, factors, *storage, inverse[species])
    return inverse.swapaxes(0, 1)


@kernel
def _invert(
    sites: Sized,
    hopping: RealArray,
    factors: ComplexArray,
    factor_storage: RealArray,
    matrix_storage: RealArray,
    spare_storage: RealArray,
    normalised: BoolArray,
    out: ComplexArray,
) -> None:
    nt, nx = len(normalised), len(sites)
    twice_round = as_lanes(factor_storage, (2 * nt, nx))
    matrices = as_lanes(matrix_storage, (3, nt + 1, nx, nx))
    spares = as_lanes(spare_storage, (3, nx, nx))
    for first in range(0, len(factors), LANES):
        gather(factor_storage, factors, first)
        for source in range(nt):
            propagation = Propagation(
                hopping, twice_round[source : source + nt], matrices[0], normalised, matrices[1], matrices[2]
            )
            propagate_forward(propagation, spares)
            join_segments(propagation, spares)
            boundary, scaled = spares[0], spares[1]
            set_identity(boundary, 1 + 0j)
            fill_propagators(propagation, boundary, scaled)
            for index in range(min(LANES, len(factors) - first)):
                for tau in range(nt):
                    sink, sign = (source + tau, 1.0) if source + tau < nt else (source + tau - nt, -1.0)
                    block = matrix_storage[0, tau]
                    for x in range(nx):
                        for y in range(nx):
                            value = complex(sign * block[y, x, 0, index], sign * block[y, x, 1, index])
                            out[first + index, sink, x, source, y] = value
