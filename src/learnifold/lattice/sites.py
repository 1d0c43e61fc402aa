"""The checked parts of a lattice, and the bonds and distances that follow from them."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from learnifold.arrays import IntArray, RealArray
from learnifold.errors import InputError
from learnifold.lattice.checks import checked_hopping, checked_labels, checked_positions
from learnifold.lattice.geometry import distances, equal_values, nonzero_entries
from learnifold.lattice.tiling import Crystal, Neighbours
from learnifold.settings.checks import require_positive

# Distances that agree to this share of the shortest are equal. Files give three decimals or more, in Å.
SAME_DISTANCE = 1.5e-3


class Bond(NamedTuple):
    """Two sites, x < y, and h_xy."""

    x: int
    y: int
    hopping: float


class Sites:
    """A `Lattice` without the ways to build, store and show one. The attributes are described there."""

    def __init__(
        self,
        hopping: ArrayLike,
        name: str = "custom",
        positions: ArrayLike | None = None,
        labels: Sequence[str] | None = None,
        crystal: Crystal | None = None,
        length_unit: float = 1.0,
        notes: Sequence[str] = (),
    ) -> None:
        self.hopping = checked_hopping(hopping)
        self.name = str(name)
        self.positions = checked_positions(positions, self.nx)
        self.labels = checked_labels(labels, self.nx)
        if crystal is not None and crystal.nx != self.nx:
            raise InputError(f"The crystal has {crystal.nx} sites, but the hopping matrix has {self.nx}.")
        require_positive("length_unit", length_unit)
        self.crystal = crystal
        self.length_unit = float(length_unit)
        self.notes = tuple(notes)

    @property
    def nx(self) -> int:
        """The number of sites."""
        return len(self.hopping)

    @cached_property
    def bonds(self) -> tuple[Bond, ...]:
        """Every pair of different sites with a hopping."""
        pairs = np.transpose(nonzero_entries(self.hopping)).tolist()
        return tuple(Bond(x, y, float(self.hopping[x, y])) for x, y in pairs if x < y)

    @property
    def pieces(self) -> IntArray:
        """For each site, the number of its connected piece."""
        return self._two_colouring[0]

    @property
    def sides(self) -> IntArray:
        """For each site, 0 or 1: its sublattice, if the lattice `is_bipartite`."""
        return self._two_colouring[1]

    @cached_property
    def is_bipartite(self) -> bool:
        """Whether h only joins one sublattice to another, so that μ = 0 has particle-hole symmetry.

        A site energy breaks that symmetry, so it counts as a bond within a sublattice.
        """
        sides = self.sides
        return not np.diag(self.hopping).any() and all(sides[x] != sides[y] for x, y, _ in self.bonds)

    def neighbours(self) -> Neighbours:
        """The directed bonds between nearest neighbours. Without positions their vectors are zero."""
        if self.crystal is not None:
            return self.crystal.neighbours()
        pairs = np.array([bond[:2] for bond in self.bonds], dtype=np.int64).reshape(-1, 2)
        x, y = np.concatenate([pairs, pairs[:, ::-1]]).T
        points = np.zeros((self.nx, 3)) if self.positions is None else self.positions
        return Neighbours(x, y, points[y] - points[x], np.ones_like(x))

    def displacements(self) -> RealArray:
        """r_y − r_x as [nx, nx, 3], to the nearest image of y on a closed crystal, and along a ring."""
        if self.crystal is not None:
            vectors, index = self.crystal.minimum_images()
            return vectors[index]
        if self.positions is None:
            raise InputError(f"The sites of {self.name} have no positions.")
        return self.positions - self.positions[:, None]

    def distances(self) -> RealArray:
        """The lengths of the `displacements`; without positions, the fewest bonds from x to y (or ∞)."""
        if self.crystal is not None:
            vectors, index = self.crystal.minimum_images()
            return np.linalg.norm(vectors, axis=1)[index]
        if self.positions is None:
            from scipy.sparse.csgraph import shortest_path

            return shortest_path(self.hopping != 0, unweighted=True)
        return np.nan_to_num(distances(self.positions), posinf=0)

    def distance_classes(self) -> tuple[RealArray, IntArray]:
        """The different `distances` in ascending order from 0, and their index [nx, nx] for each pair."""
        lengths = self.distances()
        shortest = lengths.min(initial=1e300, where=lengths > 0)
        classes = equal_values(np.minimum(lengths, 1e300), SAME_DISTANCE * shortest)
        return np.bincount(classes.ravel(), lengths.ravel()) / np.bincount(classes.ravel()), classes

    @cached_property
    def _two_colouring(self) -> tuple[IntArray, IntArray]:
        """For each site, its piece and the parity of its distance from that piece's first site."""
        bonded = self.hopping != 0
        pieces = np.full(self.nx, -1)
        sides = np.zeros(self.nx, dtype=np.int64)
        while (pieces < 0).any():
            frontier, piece, side = np.flatnonzero(pieces < 0)[:1], pieces.max() + 1, 0
            while frontier.size:
                pieces[frontier], sides[frontier] = piece, side
                frontier, side = np.flatnonzero(bonded[frontier].any(axis=0) & (pieces < 0)), 1 - side
        return pieces, sides
