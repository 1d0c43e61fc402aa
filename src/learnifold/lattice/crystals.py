"""Built-in crystals."""

from collections.abc import Sequence
from itertools import product
from math import sqrt
from typing import NamedTuple

import numpy as np

from learnifold.arrays import IntArray, RealArray
from learnifold.errors import InputError
from learnifold.lattice.geometry import CARBON_BOND, Geometry
from learnifold.lattice.tiling import Crystal
from learnifold.settings.checks import require_count


class UnitCell(NamedTuple):
    """Sites at unit distance are bonded. `sites` are in units of the primitive `vectors`."""

    vectors: Sequence[Sequence[float]]
    sites: Sequence[Sequence[float]]
    default_size: int
    default_boundary: str = "periodic"


_ROOT_2, _ROOT_3 = sqrt(2), sqrt(3)
_CELLS = {
    "ring": UnitCell([[1]], [[0]], 4),
    "chain": UnitCell([[1]], [[0]], 4, "open"),
    "square": UnitCell([[1, 0], [0, 1]], [[0, 0]], 4),
    "triangular": UnitCell([[1, 0], [1 / 2, _ROOT_3 / 2]], [[0, 0]], 3),
    "honeycomb": UnitCell([[_ROOT_3, 0], [_ROOT_3 / 2, 3 / 2]], [[0, 0], [1 / 3, 1 / 3]], 2),
    "kagome": UnitCell([[2, 0], [1, _ROOT_3]], [[0, 0], [1 / 2, 0], [0, 1 / 2]], 2),
    "pyrochlore": UnitCell(
        [[0, _ROOT_2, _ROOT_2], [_ROOT_2, 0, _ROOT_2], [_ROOT_2, _ROOT_2, 0]],
        [[0, 0, 0], [1 / 2, 0, 0], [0, 1 / 2, 0], [0, 0, 1 / 2]],
        2,
    ),
}


def crystal(name: str, size: int | Sequence[int] | None, boundary: str | Sequence[str] | None) -> Geometry:
    """With bonds of unit length and unit hopping."""
    cell = _CELLS[name]
    vectors = np.array(cell.vectors, dtype=float)
    basis = np.array(cell.sites) @ vectors
    tiling = Crystal(
        vectors,
        basis,
        neighbour_shell(vectors, basis, 1),
        cell.default_size if size is None else size,
        cell.default_boundary if boundary is None else boundary,
        bent=name == "ring",
    )
    sizes, boundaries, positions = tiling.sizes, tiling.boundaries, tiling.coordinates
    if name == "ring":
        require_count("lattice.size", sizes[0], minimum=3)
        if boundaries == ("open",):
            raise InputError("A ring cannot be open; lattice=chain is.")
        angles = 2 * np.pi * positions[:, 0] / sizes[0]
        positions = np.stack([np.cos(angles), np.sin(angles)], axis=1) / (2 * np.sin(np.pi / sizes[0]))
    title = crystal_title(name, tiling, cell.default_boundary)
    return Geometry(tiling.hopping(), title, positions, crystal=tiling, length_unit=CARBON_BOND)


def crystal_title(name: str, tiling: Crystal, default_boundary: str = "periodic") -> str:
    """Such as `square 6x2 periodic/open`."""
    title, boundaries = f"{name} {'x'.join(map(str, tiling.sizes))}", tiling.boundaries
    if set(boundaries) != {default_boundary}:
        title += " " + (boundaries[0] if len(set(boundaries)) == 1 else "/".join(boundaries))
    return title


def titled_crystal(title: str) -> Geometry | None:
    """The built-in crystal that has this title, if there is one."""
    try:
        name, size, *rest = title.split(" ")
        words = rest[0].split("/") if rest else [_CELLS[name].default_boundary]
        return crystal(name, list(map(int, size.split("x"))), words if len(words) > 1 else words[0])
    except (KeyError, ValueError, InputError):
        return None


def neighbour_shell(vectors: RealArray, basis: RealArray, shell: int) -> IntArray:
    """A built-in cell's bonds to its nearest (1) or next-nearest (2) neighbours, like `Crystal.bonds`."""
    steps = np.array(list(product(range(-2, 3), repeat=len(vectors))))
    lengths = np.linalg.norm((steps @ vectors)[:, None, None] + basis - basis[:, None], axis=-1).round(9)
    step, start, end = np.nonzero(lengths == np.unique(lengths)[shell])
    return np.column_stack([start, end, steps[step]])
