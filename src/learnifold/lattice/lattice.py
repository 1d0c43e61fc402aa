"""A set of sites and the hopping between them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from learnifold.errors import InputError
from learnifold.lattice.checks import checked_hopping, checked_labels, checked_positions
from learnifold.lattice.connectivity import two_colouring
from learnifold.lattice.crystals import crystal
from learnifold.lattice.description import describe
from learnifold.lattice.limits import require_site_count
from learnifold.lattice.molecules import molecule
from learnifold.settings.checks import require_choice
from learnifold.settings.lattice import CRYSTALS, MOLECULES, LatticeSettings

if TYPE_CHECKING:
    import networkx
    from matplotlib.figure import Figure


class Bond(NamedTuple):
    """Two sites, x < y, and h_xy."""

    x: int
    y: int
    hopping: float


class Lattice:
    """The hopping matrix of K = −Σ h_xy c†_xs c_ys. Build one with a class method.

    Attributes:
        hopping: The real symmetric [nx, nx] matrix h, read-only. −h_xx is the energy of site x.
        name: For titles and run names.
        positions: [nx, 3] coordinates for drawings, or None. The physics does not depend on them.
        labels: What each site was called in its file or graph; by default its number.
    """

    def __init__(
        self,
        hopping: ArrayLike,
        name: str = "custom",
        positions: ArrayLike | None = None,
        labels: Sequence[str] | None = None,
    ) -> None:
        self.hopping = checked_hopping(hopping)
        self.name = str(name)
        self.positions = checked_positions(positions, self.nx)
        self.labels = checked_labels(labels, self.nx)

    @classmethod
    def from_hopping(
        cls,
        hopping: ArrayLike,
        name: str = "custom",
        *,
        positions: ArrayLike | None = None,
        labels: Sequence[str] | None = None,
    ) -> "Lattice":
        """From any real symmetric matrix."""
        return cls(hopping, name, positions, labels)

    @classmethod
    def named(
        cls, name: str, size: int | Sequence[int] | None = None, boundary: str | Sequence[str] | None = None
    ) -> "Lattice":
        """A built-in lattice. `size` and `boundary` are as in `LatticeSettings`."""
        require_choice("lattice", name, (*MOLECULES, *CRYSTALS))
        return cls.from_settings(LatticeSettings(name, size, boundary))

    @classmethod
    def from_file(
        cls,
        path: str | PathLike[str],
        *,
        format: str | None = None,
        encoding: str | None = None,
        cutoff: float | None = None,
        elements: str | Sequence[str] | None = None,
    ) -> "Lattice":
        """From Isle's YAML, an edge list, XYZ coordinates or a matrix. See `LatticeSettings`."""
        return cls.from_settings(
            LatticeSettings(
                "file", path=str(path), format=format, encoding=encoding, cutoff=cutoff, elements=elements
            )
        )

    @classmethod
    def from_graph(
        cls, graph: "networkx.Graph", name: str | None = None, *, weight: str = "weight"
    ) -> "Lattice":
        """From a networkx graph, with the sites in the order of its nodes.

        The edge attribute `weight` is the hopping, 1 where absent. The node attribute `pos` is the position.
        """
        from learnifold.lattice.graphs import graph_geometry

        geometry = graph_geometry(graph, weight)
        return cls(*geometry._replace(name=name or geometry.name))

    @classmethod
    def from_settings(cls, settings: LatticeSettings) -> "Lattice":
        if settings.name in MOLECULES:
            geometry = molecule(settings.name)
        elif settings.name in CRYSTALS:
            geometry = crystal(settings.name, settings.size, settings.boundary)
        else:
            from learnifold.lattice.files.formats import read_lattice_file

            geometry = read_lattice_file(settings)
        return cls(*geometry._replace(hopping=settings.hopping * geometry.hopping))

    def to_dict(self) -> dict[str, Any]:
        """Plain types only. `bonds` lists [x, y, h_xy] for the non-zero entries with x ≤ y."""
        entries = np.argwhere(np.triu(self.hopping)).tolist()
        return {
            "name": self.name,
            "labels": list(self.labels),
            "bonds": [[x, y, float(self.hopping[x, y])] for x, y in entries],
            "positions": None if self.positions is None else self.positions.tolist(),
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Lattice":
        try:
            nx = len(data["labels"])
            require_site_count(nx)
            hopping = np.zeros((nx, nx))
            for x, y, value in data["bonds"]:
                if min(x, y) < 0:
                    raise IndexError(f"bond {x}–{y} has a negative site")
                hopping[x, y] = hopping[y, x] = value
            return cls(hopping, data["name"], data["positions"], data["labels"])
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"The stored lattice is damaged ({type(error).__name__}: {error}).") from None

    @property
    def nx(self) -> int:
        """The number of sites."""
        return len(self.hopping)

    @cached_property
    def bonds(self) -> tuple[Bond, ...]:
        pairs = np.argwhere(np.triu(self.hopping, 1)).tolist()
        return tuple(Bond(x, y, float(self.hopping[x, y])) for x, y in pairs)

    @cached_property
    def is_bipartite(self) -> bool:
        """Whether h only joins one sublattice to another, so that μ = 0 has particle-hole symmetry.

        A site energy breaks that symmetry, so it counts as a bond within a sublattice.
        """
        _, sides = two_colouring(self.hopping)
        return not self.hopping[sides[:, None] == sides].any()

    def describe(self) -> str:
        """The sites and bonds in words, for a user to check against what they meant."""
        return describe(self)

    def draw(self) -> "Figure":
        """A Matplotlib figure of the sites and bonds."""
        from learnifold.lattice.drawing import draw  # Matplotlib is slow to import.

        return draw(self)

    def __repr__(self) -> str:
        return f"<Lattice {self.name}: {self.nx} sites, {len(self.bonds)} bonds>"
