"""Built-in molecules, from the coordinates of their corners."""

from itertools import product

import numpy as np

from learnifold.arrays import RealArray
from learnifold.lattice.geometry import CARBON_BOND, Geometry, distances

GOLDEN_RATIO = (1 + np.sqrt(5)) / 2


def molecule(name: str) -> Geometry:
    """The polyhedron with edges of unit length, and unit hopping along them."""
    corners = _CORNERS[name]()
    positions = corners / distances(corners).min()
    return Geometry(_edges(corners).astype(float), name, positions, length_unit=CARBON_BOND)


def _edges(corners: RealArray) -> np.ndarray:
    lengths = distances(corners)
    return np.isclose(lengths, lengths.min())


def _icosahedron() -> RealArray:
    signs = product((1, -1), repeat=2)
    return np.array([np.roll([0, a, b * GOLDEN_RATIO], turn) for a, b in signs for turn in range(3)])


def _dodecahedron() -> RealArray:
    """The centres of the icosahedron's 20 faces."""
    corners = _icosahedron()
    edges = np.triu(_edges(corners))
    faces = np.argwhere(edges[:, :, None] & edges[None, :, :] & edges[:, None, :])
    return corners[faces].mean(axis=1)


def _truncated_icosahedron() -> RealArray:
    """The points at one third and two thirds of each of the icosahedron's 30 edges."""
    corners = _icosahedron()
    near, far = np.nonzero(_edges(corners))
    return (2 * corners[near] + corners[far]) / 3


_CORNERS = {
    "two_sites": lambda: np.array([[0.0, 0, 0], [1, 0, 0]]),
    "triangle": lambda: np.array([[0, 0, 0], [1, 0, 0], [0.5, np.sqrt(0.75), 0]]),
    "tetrahedron": lambda: np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]),
    "c20": _dodecahedron,
    "c60": _truncated_icosahedron,
}
