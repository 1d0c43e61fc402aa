"""Built-in crystals: a unit cell, repeated and joined at the boundaries.

Where a small closed crystal joins two sites by several bonds, their hoppings add. The spectrum is then
the band structure at the allowed momenta, for every size.
"""

from collections.abc import Sequence
from itertools import product
from math import prod, sqrt
from typing import Any, NamedTuple

import numpy as np

from learnifold.arrays import RealArray
from learnifold.errors import InputError
from learnifold.lattice.geometry import Geometry
from learnifold.lattice.limits import require_site_count
from learnifold.settings.checks import require_choice, require_count
from learnifold.settings.lattice import BOUNDARIES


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
_CROSSING_FACTOR = {"periodic": 1, "antiperiodic": -1, "open": 0}


def crystal(name: str, size: int | Sequence[int] | None, boundary: str | Sequence[str] | None) -> Geometry:
    """Sites are numbered cell by cell, with the last direction running fastest."""
    cell = _CELLS[name]
    sizes = _per_direction(name, "size", cell.default_size if size is None else size)
    boundaries = _per_direction(name, "boundary", cell.default_boundary if boundary is None else boundary)
    for length, word in zip(sizes, boundaries, strict=True):
        require_count("lattice.size", length, minimum=3 if name == "ring" else 1)
        require_choice("lattice.boundary", word, BOUNDARIES)
    if name == "ring" and boundaries == ["open"]:
        raise InputError("A ring cannot be open; lattice=chain is.")
    require_site_count(prod(map(int, sizes)) * len(cell.sites))

    title = f"{name} {'x'.join(map(str, sizes))}"
    if set(boundaries) != {cell.default_boundary}:
        title += " " + (boundaries[0] if len(set(boundaries)) == 1 else "/".join(boundaries))
    origins = np.array(list(np.ndindex(*sizes)))
    positions = ((origins[:, None] + np.array(cell.sites)) @ cell.vectors).reshape(-1, len(sizes))
    if name == "ring":
        angles = 2 * np.pi * positions[:, 0] / sizes[0]
        positions = np.stack([np.cos(angles), np.sin(angles)], axis=1) / (2 * np.sin(np.pi / sizes[0]))
    return Geometry(_hopping(cell, sizes, boundaries), title, positions)


def _per_direction(name: str, key: str, value: Any) -> list[Any]:
    directions = len(_CELLS[name].vectors)
    if isinstance(value, str) or not isinstance(value, Sequence | np.ndarray):
        return [value] * directions
    if len(value) != directions:
        raise InputError(
            f"lattice.{key} must be one value or a list of {directions} for lattice={name}; got {value!r}."
        )
    return list(value)


def _hopping(cell: UnitCell, sizes: list[int], boundaries: list[str]) -> RealArray:
    origins = np.array(list(np.ndindex(*sizes)))
    sites = np.array(cell.sites)
    crossing = np.array([_CROSSING_FACTOR[word] for word in boundaries])
    hopping = np.zeros((len(origins), len(sites)) * 2)
    for step in product((-1, 0, 1), repeat=len(sizes)):
        crossings, targets = np.divmod(origins + step, sizes)
        factors = np.prod(crossing ** np.abs(crossings), axis=1)
        neighbours = np.ravel_multi_index(tuple(targets.T), sizes)
        lengths = np.linalg.norm((step + sites[None, :] - sites[:, None]) @ cell.vectors, axis=-1)
        for start, end in np.argwhere(np.isclose(lengths, 1)):
            if start == end and neighbours[0] == 0 and factors.any():
                raise InputError(
                    f"With lattice.size={sizes} and lattice.boundary={boundaries} each site is bonded to "
                    f"itself. Make the direction of size 1 open, or longer."
                )
            hopping[np.arange(len(origins)), start, neighbours, end] += factors
    return hopping.reshape(len(origins) * len(sites), -1)
