"""What the kernels are given: the model's constants, and one thread's storage. They take views of both."""

from typing import NamedTuple

from learnifold.arrays import IntArray
from learnifold.simd.compiler import subroutine
from learnifold.simd.lane_types import LANES
from learnifold.simd.real_matrix import Matrix
from learnifold.simd.real_products import TILE, padded

RIGHT, LEFT = range(2)
LONGEST_DELAY = 8


class Constants(NamedTuple):
    nt: int
    nx: int
    size: int  # nx, rounded up to whole tiles
    spins: int  # those that are carried: 1 where the down spin mirrors the up spin
    exchanges: bool  # whether that mirror exchanges particles and holes
    inner: int  # the size of the second factor of E, or 1
    delay: int  # flips whose changes of G are added as one product
    hopping: Matrix  # from `hopping_table`
    factors: Matrix  # D of each spin where s = +1 and where s = −1, [spins, 2, nx]
    prefactors: Matrix  # what a flip of s = +1 or −1 does to the weight besides the determinants, [2, nx]
    sublattice: Matrix  # η = ±1, [nx]
    caution: Matrix  # from 0 for Metropolis's rule to 1 for the heat bath, [nx]


class Workspace(NamedTuple):
    """Arrays of real lanes, with the shapes in `workspace_shapes`. Their padding stays zero."""

    field: Matrix
    frames: Matrix  # at each bound, the RIGHT and the LEFT frame of each spin
    norms: Matrix  # what the rows of each frame were divided by
    pivots: Matrix  # those of each spin's latest overlap
    greens: Matrix  # G of each spin, then a fresh one to compare with
    delayed: Matrix  # of each spin, the columns and the rows of the changes not yet added to G
    panels: Matrix  # four columns of a matrix on their way through a slice
    overlap: Matrix
    solved: Matrix  # the overlap's inverse times half a frame
    steps: Matrix  # scratch of `invert`, then of `orthonormalise`
    densities: Matrix  # charge and moment on each site: at the sink, then at the source
    sums: Matrix  # of the equal-time correlators
    propagators: Matrix  # F and F̄ of each spin
    contractions: Matrix  # those from one sink site


def workspace_shapes(nt: int, nx: int, spins: int, segments: int) -> dict[str, tuple[int, ...]]:
    """Rows get one entry more: with a stride of a power of two, a column would crowd one set of the cache."""
    size = padded(nx)
    return {
        "field": (nt, nx),
        "frames": (segments + 1, 2, spins, size, 2 * size + 1),
        "norms": (segments + 1, 2, spins, nx),
        "pivots": (spins, nx),
        "greens": (3, size, size + 1),
        "delayed": (spins, 2, LONGEST_DELAY, size + 1),
        "panels": (2, nx, TILE),
        "overlap": (size, size + 1),
        "solved": (size, size + 1),
        "steps": (2, 2 * TILE + 1, size + 1),
        "densities": (2, 2, nx),
        "sums": (4, nx, nx),
        "propagators": (2, 2, size, size + 1),
        "contractions": (8, nx),
    }


@subroutine
def load_fields(storage: Workspace, fields: IntArray, first: int, source: int) -> None:
    """Put `fields[first:]` into the lanes, with the time `source` first. Spare lanes repeat the last."""
    (n, nt, nx), lanes = fields.shape, storage.field
    for index in range(LANES):
        chain = min(first + index, n - 1)
        for t in range(nt):
            shifted = t + source - nt * (t + source >= nt)
            for x in range(nx):
                lanes[t, x, index] = fields[chain, shifted, x]
