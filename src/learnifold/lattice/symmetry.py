"""Site permutations that keep symmetric matrices, such as hopping and interaction, and their irreps.

A permutation p keeps m if m[p[x], p[y]] = m[x, y]. Entries that agree to 1e-9 of the largest are equal.
"""

from collections import Counter
from itertools import count, product
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from learnifold.arrays import IntArray, RealArray
from learnifold.lattice.geometry import equal_values
from learnifold.lattice.symmetry_search import Level, stabiliser_chain


class Multiplet(NamedTuple):
    """Eigenvectors of the hopping matrix that symmetry makes degenerate: one copy of a real irrep.

    Attributes:
        label: Unique on the lattice: the irrep, with ".1", ".2", ... where it occurs more than once.
        irrep: Its dimension and a letter, such as "3a". Only copies of one irrep mix under the interaction.
        eigenvalue: Of h. The energy of a free particle is its negative.
        vectors: [nx, dimension], real and orthonormal.
    """

    label: str
    irrep: str
    eigenvalue: float
    vectors: RealArray


def automorphisms(*matrices: RealArray, limit: int = 10_000) -> IntArray:
    """The group as [order, nx], identity first; or a subgroup, where it has more than `limit` elements."""
    elements = np.arange(len(matrices[0]))[None]
    generators: list[IntArray] = []
    for level in reversed(_chain(matrices)):
        generators += level.generators
        cosets = {level.site: elements[0]}
        pending = [elements[0]]
        while pending and len(cosets) * len(elements) <= limit:
            representative = pending.pop()
            for generator in generators:
                if (image := generator[representative[level.site]]) not in cosets:
                    cosets[image] = generator[representative]
                    pending.append(cosets[image])
        if len(cosets) * len(elements) > limit:
            break
        elements = np.concatenate([representative[elements] for representative in cosets.values()])
    return elements


def pair_orbits(*matrices: RealArray) -> IntArray:
    """[nx, nx] labels 0, 1, ... of the ordered pairs of sites, equal where a symmetry relates two pairs."""
    nx = len(matrices[0])
    orbits = np.arange(nx * nx).reshape(nx, nx)
    for level in _chain(matrices):
        for generator in level.generators:
            images = orbits[generator][:, generator]
            differ = images != orbits
            if differ.any():
                links = (np.ones(differ.sum(), dtype=bool), (orbits[differ], images[differ]))
                graph = coo_array(links, shape=(orbits.max() + 1,) * 2)
                orbits = connected_components(graph, directed=False)[1][orbits]
    return orbits.astype(np.int64)


def irreps(hopping: RealArray, interaction: RealArray | None = None) -> list[Multiplet]:
    """An orthonormal eigenbasis of h in multiplets of the system's symmetry, lowest free energy level first.

    The matrices that commute with the group are those constant on its pair orbits. The eigenspaces of a
    generic symmetric one are irreducible, so it splits the levels of h that are degenerate by accident.
    It connects two multiplets only if they are copies of one irrep.
    """
    orbits = pair_orbits(hopping) if interaction is None else pair_orbits(hopping, interaction)
    generic = np.random.default_rng(0).uniform(-1, 1, orbits.max() + 1)[orbits]
    eigenvalues, eigenvectors = np.linalg.eigh(hopping)
    levels = _equal_values(-eigenvalues, tolerance=1e-7)
    generic = eigenvectors.T @ generic @ eigenvectors
    rotation = np.zeros_like(generic)
    spaces: list[IntArray] = []
    for level in range(levels.max() + 1):
        columns = np.flatnonzero(levels == level)
        block = np.ix_(columns, columns)
        values, rotation[block] = np.linalg.eigh(generic[block] + generic[block].T)
        parts = np.cumsum(np.diff(values, prepend=values[0]) > 1e-7)
        spaces += sorted((columns[parts == part] for part in range(parts.max() + 1)), key=len)

    names = _irrep_names(spaces, np.abs(rotation.T @ generic @ rotation) > 1e-5)
    vectors = eigenvectors @ rotation
    totals, copies = Counter(names), {name: count(1) for name in names}
    return [
        Multiplet(
            name if totals[name] == 1 else f"{name}.{next(copies[name])}",
            name,
            round(float(eigenvalues[columns].mean()), 12) + 0.0,
            vectors[:, columns],
        )
        for name, columns in zip(names, spaces, strict=True)
    ]


def _irrep_names(spaces: list[IntArray], coupled: np.ndarray) -> list[str]:
    for columns in spaces:
        coupled[np.ix_(columns, columns)] = True
    kinds = connected_components(coupled, directed=False)[1]
    letters = {
        dimension: ("".join(word) for size in count(1) for word in product(ascii_lowercase, repeat=size))
        for dimension in map(len, spaces)
    }
    names: dict[int, str] = {}
    for columns in spaces:
        if kinds[columns[0]] not in names:
            names[kinds[columns[0]]] = f"{len(columns)}{next(letters[len(columns)])}"
    return [names[kinds[columns[0]]] for columns in spaces]


def _equal_values(values: RealArray, tolerance: float) -> IntArray:
    """Ranks in ascending order, shared by values closer than `tolerance` times the largest."""
    return equal_values(values, tolerance * np.abs(values).max())


def _chain(matrices: tuple[RealArray, ...]) -> list[Level]:
    """Colours each pair by its entries in all matrices, with 0 for the commonest kind of pair."""
    colours: IntArray = np.eye(len(matrices[0]), dtype=np.int64)
    for matrix in matrices:
        ranks = _equal_values(np.asarray(matrix, dtype=float), tolerance=1e-9)
        colours = np.unique(colours * (ranks.max() + 1) + ranks, return_inverse=True)[1].reshape(ranks.shape)
    commonest = np.bincount(colours.ravel()).argmax()
    return stabiliser_chain(np.where(colours == commonest, 0, colours + 1))
