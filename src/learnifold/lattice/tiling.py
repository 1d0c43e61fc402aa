"""A unit cell, repeated and joined at the boundaries.

Where a small closed crystal joins two sites by several bonds, their hoppings add. The spectrum is then
the band structure at the allowed momenta, for every size.
"""

from collections.abc import Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from learnifold.arrays import IntArray, RealArray
from learnifold.errors import InputError
from learnifold.lattice.limits import require_site_count
from learnifold.settings.checks import require_choice, require_count
from learnifold.settings.lattice import BOUNDARIES

_CROSSING_SIGN = {"periodic": 1, "antiperiodic": -1, "open": 0}


class Neighbours(NamedTuple):
    """Directed bonds, one per entry. Each occurs from both of its ends.

    Attributes:
        x: The site where it starts.
        y: The site where it ends. A small closed crystal can join x to y by several bonds.
        vector: [bonds, 3], from x to y.
        sign: −1 where it crosses an antiperiodic boundary, else 1.
    """

    x: IntArray
    y: IntArray
    vector: RealArray
    sign: IntArray

    @property
    def angle(self) -> RealArray:
        """θ in the xy plane. The extended s-wave form factor is 1, and that of d(x²−y²) is cos 2θ."""
        return np.arctan2(self.vector[:, 1], self.vector[:, 0])


class Crystal:
    """The cells of a lattice. Sites are numbered cell by cell, with the last direction running fastest.

    Attributes:
        vectors: [d, 3], the primitive vectors a_i.
        basis: [m, 3], the positions of the sites of one cell.
        bonds: [k, 2 + d], nearest neighbours as rows (start, end, the end's cell), from both ends.
        sizes: The number of cells L_i along each a_i.
        boundaries: `periodic`, `antiperiodic` or `open`, for each a_i.
        bent: Whether the lattice's `positions` bend it into a ring.
        cells: [nx, d], the cell of each site.
        sublattices: [nx], the row of `basis` of each site.
        coordinates: [nx, 3], the r_x of a Fourier transform. They are the `positions`, unless `bent`.
    """

    def __init__(
        self,
        vectors: ArrayLike,
        basis: ArrayLike,
        bonds: ArrayLike,
        sizes: int | Sequence[int],
        boundaries: str | Sequence[str],
        bent: bool = False,
    ) -> None:
        self.vectors, self.basis = (_in_space(points) for points in (vectors, basis))
        directions = len(self.vectors)
        self.bonds = np.array(bonds, dtype=np.int64).reshape(-1, 2 + directions)
        lengths = _per_direction("size", sizes, directions)
        self.boundaries = tuple(_per_direction("boundary", boundaries, directions))
        for length, word in zip(lengths, self.boundaries, strict=True):
            require_count("lattice.size", length)
            require_choice("lattice.boundary", word, BOUNDARIES)
        self.sizes = tuple(map(int, lengths))
        self.bent = bent
        self.nx = prod(self.sizes) * len(self.basis)
        require_site_count(self.nx)
        self.cells = np.repeat(_grid(self.sizes), len(self.basis), axis=0)
        self.sublattices = np.arange(self.nx) % len(self.basis)
        self.coordinates = self.cells @ self.vectors + self.basis[self.sublattices]

    @property
    def closed(self) -> np.ndarray:
        """For each direction, whether it is periodic or antiperiodic."""
        return np.array(self.boundaries) != "open"

    @property
    def reciprocal_vectors(self) -> RealArray:
        """[d, 3], with b_i·a_j = 2π δ_ij."""
        return 2 * np.pi * np.linalg.pinv(self.vectors).T

    def momenta(self, *, single_particle: bool = False) -> RealArray:
        """q = Σ (n_i/L_i) b_i for 0 ≤ n_i < L_i, as [cells, 3] in the order of the cells.

        These are the momenta of spin, charge and pairs. A `single_particle` has n_i + ½ in an antiperiodic
        direction. An open direction gets the same grid, but does not conserve momentum.
        """
        twist = 0.5 * (np.array(self.boundaries) == "antiperiodic") * single_particle
        return (_grid(self.sizes) + twist) / self.sizes @ self.reciprocal_vectors

    def neighbours(self, bonds: IntArray | None = None) -> Neighbours:
        """The `bonds` of one cell, by default the nearest neighbours, repeated over all cells."""
        bonds = self.bonds if bonds is None else bonds
        start, end, step = bonds[:, 0], bonds[:, 1], bonds[:, 2:]
        origins, count = _grid(self.sizes), len(self.basis)
        crossings, targets = np.divmod(origins[:, None] + step, self.sizes)
        sign = np.prod(np.array([_CROSSING_SIGN[word] for word in self.boundaries]) ** abs(crossings), axis=2)
        x = count * np.arange(len(origins))[:, None] + start
        y = count * np.ravel_multi_index(tuple(np.moveaxis(targets, 2, 0)), self.sizes) + end
        vector = np.broadcast_to(step @ self.vectors + self.basis[end] - self.basis[start], (*x.shape, 3))
        return Neighbours(*(values[sign != 0] for values in (x, y, vector, sign)))

    def hopping(self, bonds: IntArray | None = None) -> RealArray:
        """The matrix with unit hopping along the `bonds` of every cell."""
        x, y, _, sign = self.neighbours(bonds)
        if (x == y).any():
            raise InputError(
                f"With lattice.size={list(self.sizes)} and lattice.boundary={list(self.boundaries)} a site "
                f"is bonded to itself. Make the shortest direction open, or longer."
            )
        matrix = np.zeros((self.nx, self.nx))
        np.add.at(matrix, (x, y), sign)
        return matrix

    def minimum_images(self) -> tuple[RealArray, IntArray]:
        """Vectors [k, 3] and their index [nx, nx]: the shortest from x to an image of y is at index[x, y]."""
        from ase.geometry import find_mic

        spans, count = 2 * np.array(self.sizes) - 1, len(self.basis)
        between_cells = (_grid(spans) - spans // 2) @ self.vectors
        vectors = (between_cells[:, None, None] + self.basis - self.basis[:, None]).reshape(-1, 3)
        if self.closed.any():
            box = np.zeros((3, 3))
            box[: self.closed.sum()] = (self.vectors * np.array(self.sizes)[:, None])[self.closed]
            parts = np.array_split(vectors, 1 + len(vectors) // 50_000)
            vectors = np.concatenate([find_mic(part, box)[0] for part in parts])
        cell = np.ravel_multi_index(tuple(self.cells.T), spans)
        starts = (spans.prod() // 2 - cell) * count**2 + self.sublattices * count
        return vectors, np.add.outer(starts, cell * count**2 + self.sublattices)

    def to_dict(self) -> dict[str, Any]:
        """The constructor's arguments, as plain types."""
        names = ("vectors", "basis", "bonds", "sizes", "boundaries", "bent")
        return {name: np.array(getattr(self, name)).tolist() for name in names}


def _grid(sizes: Sequence[int] | IntArray) -> IntArray:
    return np.indices(tuple(sizes)).reshape(len(sizes), -1).T


def _in_space(points: ArrayLike) -> RealArray:
    array = np.array(points, dtype=float)
    return np.pad(array, ((0, 0), (0, 3 - array.shape[1])))


def _per_direction(key: str, value: Any, directions: int) -> list[Any]:
    if isinstance(value, str) or not isinstance(value, Sequence | np.ndarray):
        return [value] * directions
    if len(value) != directions:
        raise InputError(
            f"lattice.{key} must be one value or a list of {directions} for this lattice; got {value!r}."
        )
    return list(value)
