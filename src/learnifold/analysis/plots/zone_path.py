"""The usual path through a two-dimensional Brillouin zone: its centre, an edge, a corner, and back."""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from learnifold.arrays import IntArray, RealArray
from learnifold.lattice.tiling import Crystal
from learnifold.measure.axes import momentum_label


class ZonePath(NamedTuple):
    """Lengths are measured along the path."""

    corners: RealArray
    corner_lengths: RealArray
    labels: list[str]
    rows: IntArray  # of the momenta that lie on it, in its order
    lengths: RealArray


def zone_path(crystal: Crystal, momenta: RealArray) -> ZonePath:
    """Γ–X–M–Γ on the square lattice, and Γ–M–K–Γ on the triangular one. `momenta` is [n, 2]."""
    shifts = np.array(list(product((1, 0, -1), repeat=2))) @ crystal.reciprocal_vectors[:, :2]
    by_length = shifts[np.lexsort((-shifts[:, 0].round(9), np.linalg.norm(shifts, axis=1).round(9)))]
    first = by_length[1]
    second = next(b for b in by_length if b @ first > -1e-9 and np.linalg.det([first, b]) > 1e-9)
    # The corner is as far from both as from the centre.
    corner = np.linalg.solve([first, second], [first @ first / 2, second @ second / 2])
    corners = np.array([[0, 0], first / 2, corner, [0, 0]]).round(12) + 0.0
    corner_lengths = np.cumsum([0, *np.linalg.norm(np.diff(corners, axis=0), axis=1)])

    images, found = momenta[:, None] + shifts, {}
    for (start, end), before in zip(pairwise(corners), corner_lengths, strict=False):
        come, left = (np.linalg.norm(images - point, axis=2) for point in (start, end))
        for row, image in np.argwhere(come + left < np.linalg.norm(end - start) + 1e-9):
            found[round(before + come[row, image], 6)] = row
    lengths = sorted(found)
    is_hexagonal = np.allclose([second @ second, 2 * first @ second], first @ first)
    labels = list("ΓMKΓ" if is_hexagonal else map(momentum_label, corners))
    rows = np.array([found[length] for length in lengths], dtype=int)
    return ZonePath(corners, corner_lengths, labels, rows, np.array(lengths))
