"""What every source of a lattice delivers, and the distances between its sites."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from learnifold.arrays import IntArray, RealArray
from learnifold.lattice.tiling import Crystal

# In Å: the bond of an aromatic molecule, and so of every built-in lattice.
CARBON_BOND = 1.4


class Geometry(NamedTuple):
    """The arguments of a `Lattice`, before they are checked."""

    hopping: RealArray
    name: str
    positions: RealArray | None = None
    labels: Sequence[str] | None = None
    crystal: Crystal | None = None
    length_unit: float = 1.0
    notes: Sequence[str] = ()


def distances(positions: RealArray) -> RealArray:
    """|r_x − r_y| for all pairs, with infinity on the diagonal so that no site neighbours itself."""
    squares = np.zeros((len(positions), len(positions)))
    for coordinate in positions.T:
        squares += np.subtract.outer(coordinate, coordinate) ** 2
    np.fill_diagonal(squares, np.inf)
    return np.sqrt(squares)


def equal_values(values: RealArray, tolerance: float) -> IntArray:
    """Ranks in ascending order, shared by values that lie within `tolerance` of the next."""
    distinct, index = np.unique(values, return_inverse=True)
    ranks: IntArray = np.cumsum(np.diff(distinct, prepend=distinct[0]) > tolerance, dtype=np.int64)
    return ranks[index].reshape(values.shape)


def nonzero_entries(matrix: RealArray) -> tuple[IntArray, IntArray]:
    """Rows and columns, as from `numpy.nonzero`, which takes ten times as long on a large lattice."""
    return np.divmod(np.flatnonzero(matrix != 0), len(matrix))
