"""What the kernels are given: the model's constants, and one thread's storage."""

from typing import NamedTuple

from learnifold.arrays import IntArray, RealArray
from learnifold.dqmc.slices import Slices
from learnifold.simd.compiler import inlined
from learnifold.simd.lane_types import LANES
from learnifold.simd.real_matrix import view
from learnifold.simd.real_products import TILE, padded

RIGHT, LEFT = range(2)
LONGEST_DELAY = 8


class Constants(NamedTuple):
    """Where the down spin mirrors the up spin, only the latter is carried."""

    inner: int  # as in `Slices`
    hopping: RealArray  # likewise
    factors: RealArray  # likewise, for each spin that is carried, [spins, 2, nx]
    prefactors: RealArray  # what a flip of s = +1 or −1 does to the weight besides the determinants, [2, nx]
    sublattice: RealArray  # ±1 on each site where the mirror exchanges particles and holes, else empty
    caution: RealArray  # from 0 for Metropolis's rule to 1 for the heat bath, [nx]
    delay: int  # flips whose changes of G are added as one product


class Workspace(NamedTuple):
    """Arrays of real lanes, with the shapes in `workspace_shapes`. Their padding stays zero."""

    field: RealArray
    frames: RealArray  # at each bound, the RIGHT and the LEFT frame of each spin
    scales: RealArray  # the factors of each spin's determinant: the left frames' norms, then the pivots
    greens: RealArray  # G of each spin
    delayed: RealArray  # of each spin, the columns and the rows of the changes not yet added to G
    panels: RealArray
    overlap: RealArray
    solved: RealArray
    fresh: RealArray  # a G from the frames, to compare with
    steps: RealArray  # scratch of the factorisations
    densities: RealArray  # charge and moment on each site: at the sink, then at the source
    sums: RealArray  # of the equal-time correlators
    propagators: RealArray  # F and F̄ of each spin
    contractions: RealArray  # those from one sink site


def workspace_shapes(nt: int, nx: int, spins: int, segments: int) -> dict[str, tuple[int, ...]]:
    """Rows get one entry more: with a stride of a power of two, a column would crowd one set of the cache."""
    size = padded(nx)
    return {
        "field": (nt, nx),
        "frames": (segments + 1, 2, spins, size, 2 * size + 1),
        "scales": (spins, segments + 2, nx),
        "greens": (2, size, size + 1),
        "delayed": (spins, 2, LONGEST_DELAY, size + 1),
        "panels": (2 * nx, TILE),
        "overlap": (size, size + 1),
        "solved": (size, size + 1),
        "fresh": (size, size + 1),
        "steps": (2, 2 * TILE + 1, size + 1),
        "densities": (4, nx),
        "sums": (4, nx, nx),
        "propagators": (2, 2, size, size + 1),
        "contractions": (8, nx),
    }


@inlined
def slices_of(constants: Constants, work: Workspace, spin: int) -> Slices:
    factors, field = constants.factors[spin], work.field
    hopping, panels = view(constants.hopping), view(work.panels)
    return Slices(field.shape[1], constants.inner, hopping, view(factors), view(field), panels)


@inlined
def load_fields(work: Workspace, fields: IntArray, first: int, source: int) -> None:
    """Put `fields[first:]` into the lanes, with the time `source` first. Spare lanes repeat the last."""
    n, nt, nx = fields.shape
    for t in range(nt):
        shifted = (t + source) % nt
        for index in range(LANES):
            row = fields[min(first + index, n - 1), shifted]
            for x in range(nx):
                work.field[t, x, index] = row[x]
