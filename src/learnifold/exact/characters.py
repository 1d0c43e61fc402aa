"""The real irreducible representations of a small permutation group, by Burnside's method."""

from dataclasses import dataclass

import numpy as np

from learnifold.arrays import IntArray, RealArray

_LETTERS = {1: "A", 2: "E", 3: "T", 4: "G", 5: "H"}


@dataclass(frozen=True)
class Representation:
    """A real irrep: a pair of complex conjugate ones counts as one of twice the dimension.

    Attributes:
        projector: The coefficient of each group element in the projector onto this irrep.
    """

    label: str
    dimension: int
    projector: RealArray


def representations(group: IntArray) -> list[Representation]:
    """All real irreps of `group`, [order, nx], by rising dimension and falling characters.

    The letter of a label gives the dimension, and a number tells equal letters apart. A1 is trivial.
    """
    characters = _characters(group)
    found = {}
    for character in characters:
        dimension = round(np.abs(character).max())
        copies = 2 if np.abs(character.imag).max() > 1e-6 else 1
        key = (copies * dimension, *(-np.round(character.real[np.lexsort(group.T[::-1])], 6)))
        found[key] = copies * dimension * character.real / len(group)

    dimensions = [key[0] for key in sorted(found)]
    result = []
    for position, key in enumerate(sorted(found)):
        label = _LETTERS.get(key[0], f"D{key[0]}.")
        if dimensions.count(key[0]) > 1:
            label += str(position - dimensions.index(key[0]) + 1)
        result.append(Representation(label.rstrip("."), key[0], found[key]))
    return result


def _characters(group: IntArray) -> np.ndarray:
    """χ(g) of each complex irrep, [irreps, order]. |c|·χ(c)/χ(1) is an eigenvector of every class sum."""
    order, nx = group.shape
    digits = nx ** np.arange(nx)
    by_code = np.argsort(group @ digits)
    codes = (group @ digits)[by_code]
    inverses = np.argsort(group, axis=1)

    def index(elements: IntArray) -> IntArray:
        return by_code[np.searchsorted(codes, elements @ digits)]

    classes = np.full(order, -1)
    leaders: list[IntArray] = []
    while (classes < 0).any():
        leader = group[np.argmin(classes)]
        classes[index(np.take_along_axis(group, leader[inverses], axis=1))] = len(leaders)
        leaders.append(leader)

    generic = np.random.default_rng(0).uniform(1, 2, len(leaders))
    sizes = np.bincount(classes)
    weights = (generic / sizes)[classes]
    class_sum = np.array([np.bincount(classes[index(inverses[:, z])], weights, len(sizes)) for z in leaders])
    vectors = np.linalg.eig(class_sum.T)[1].T / sizes
    vectors = vectors / vectors[:, classes[index(np.arange(nx))], None]
    return (vectors * np.sqrt(order / (np.abs(vectors) ** 2 @ sizes))[:, None])[:, classes]
