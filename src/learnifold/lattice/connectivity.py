"""Which sites a hopping matrix connects."""

import numpy as np

from learnifold.arrays import IntArray, RealArray


def two_colouring(hopping: RealArray) -> tuple[IntArray, IntArray]:
    """For each site, its connected piece and the parity of its distance from that piece's first site."""
    bonded = hopping != 0
    pieces = np.full(len(hopping), -1)
    sides = np.zeros(len(hopping), dtype=np.int64)
    while (pieces < 0).any():
        frontier, piece, side = np.flatnonzero(pieces < 0)[:1], pieces.max() + 1, 0
        while frontier.size:
            pieces[frontier], sides[frontier] = piece, side
            frontier, side = np.flatnonzero(bonded[frontier].any(axis=0) & (pieces < 0)), 1 - side
    return pieces, sides
