"""A set of sites and the hopping between them: where it comes from, and how it is stored and shown."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from learnifold.errors import InputError
from learnifold.lattice.crystals import titled_crystal
from learnifold.lattice.description import describe
from learnifold.lattice.geometry import nonzero_entries
from learnifold.lattice.limits import require_site_count
from learnifold.lattice.molecules import molecule
from learnifold.lattice.sites import Sites
from learnifold.lattice.sources import build
from learnifold.lattice.tiling import Crystal
from learnifold.settings.checks import require_choice
from learnifold.settings.lattice import CRYSTALS, MOLECULES, LatticeSettings

if TYPE_CHECKING:
    import networkx
    from matplotlib.figure import Figure


class Lattice(Sites):
    """The hopping matrix of K = −Σ h_xy c†_xs c_ys. Build one with a class method.

    Attributes:
        hopping: The real symmetric [nx, nx] matrix h, read-only. −h_xx is the energy of site x.
        name: For titles and run names.
        positions: [nx, 3] coordinates, or None. Built-in lattices have bonds of length 1.
        labels: What each site was called in its file or graph; by default its number.
        crystal: The cell vectors, boundaries and momenta, or None for a molecule or a bare graph.
        length_unit: The length 1 of `positions`, in Å.
        notes: What a user should know of how the lattice was read.
    """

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
        cls,
        name: str,
        size: int | Sequence[int] | None = None,
        boundary: str | Sequence[str] | None = None,
        **keys: Any,
    ) -> "Lattice":
        """A built-in lattice. `keys` are others of `LatticeSettings`, such as `next_hopping`."""
        require_choice("lattice", name, (*MOLECULES, *CRYSTALS))
        return cls.from_settings(LatticeSettings(name, size, boundary, **keys))

    @classmethod
    def from_file(cls, path: str | PathLike[str], **keys: Any) -> "Lattice":
        """From a structure file, an edge list, a graph or a matrix.

        `keys` are those of `LatticeSettings`, such as `format`, `elements`, `cutoff` and `hopping`.
        """
        return cls.from_settings(LatticeSettings("file", path=str(path), **keys))

    @classmethod
    def from_graph(
        cls, graph: "networkx.Graph", name: str | None = None, *, weight: str = "weight"
    ) -> "Lattice":
        """From a networkx graph, with the sites in the order of its nodes.

        The edge attribute `weight` is the hopping, 1 where absent. The node attribute `pos` is the position.
        """
        from learnifold.lattice.files.graphs import graph_geometry

        geometry = graph_geometry(graph, weight)
        return cls(*geometry._replace(name=name or geometry.name))

    @classmethod
    def from_settings(cls, settings: LatticeSettings) -> "Lattice":
        return cls(*build(settings))

    def to_dict(self) -> dict[str, Any]:
        """Plain types only. `bonds` lists [x, y, h_xy] for the non-zero entries with x ≤ y."""
        entries = [(x, y) for x, y in np.transpose(nonzero_entries(self.hopping)).tolist() if x <= y]
        return {
            "name": self.name,
            "labels": list(self.labels),
            "bonds": [[x, y, float(self.hopping[x, y])] for x, y in entries],
            "positions": None if self.positions is None else self.positions.tolist(),
            "crystal": None if self.crystal is None else self.crystal.to_dict(),
            "length_unit": self.length_unit,
            "notes": list(self.notes),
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
            data = {**_unstored(data), **data}
            crystal = None if data["crystal"] is None else Crystal(**data["crystal"])
            named = data["name"], data["positions"], data["labels"]
            return cls(hopping, *named, crystal, data["length_unit"], data["notes"])
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"The stored lattice is damaged ({type(error).__name__}: {error}).") from None

    def describe(self) -> str:
        """The sites and bonds in words, for a user to check against what they meant."""
        return describe(self)

    def draw(self) -> "Figure":
        """A Matplotlib figure of the sites and bonds."""
        from learnifold.lattice.drawing import draw  # Matplotlib is slow to import.

        return draw(self)

    def __repr__(self) -> str:
        return f"<Lattice {self.name}: {self.nx} sites, {len(self.bonds)} bonds>"


def _unstored(data: Mapping[str, Any]) -> dict[str, Any]:
    """What version 0.1 did not store. A built-in lattice is recognised by its name and its positions."""
    known = None
    if "crystal" not in data:
        known = molecule(data["name"]) if data["name"] in MOLECULES else titled_crystal(data["name"])
    if known is not None and data["positions"] is not None:
        positions = np.asarray(Sites(*known).positions)
        if positions.shape == np.shape(data["positions"]) and np.allclose(data["positions"], positions):
            cells = None if known.crystal is None else known.crystal.to_dict()
            return {"crystal": cells, "length_unit": known.length_unit, "notes": ()}
    return {"crystal": None, "length_unit": 1.0, "notes": ()}
