"""What every source of a lattice delivers, and the distances between its sites."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from learnifold.arrays import RealArray


class Geometry(NamedTuple):
    """A lattice before it is checked."""

    hopping: RealArray
    name: str
    positions: RealArray | None = None
    labels: Sequence[str] | None = None


def distances(positions: RealArray) -> RealArray:
    """|r_x − r_y| for all pairs, with infinity on the diagonal so that no site neighbours itself."""
    squares = np.zeros((len(positions), len(positions)))
    for coordinate in positions.T:
        squares += np.subtract.outer(coordinate, coordinate) ** 2
    np.fill_diagonal(squares, np.inf)
    return np.sqrt(squares)
