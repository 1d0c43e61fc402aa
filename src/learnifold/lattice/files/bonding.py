"""Which atoms are bonded, judged by their distance over the sum of their covalent radii."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from ase.data import atomic_numbers, covalent_radii
from ase.geometry import complete_cell
from ase.neighborlist import primitive_neighbor_list
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from learnifold.arrays import IntArray, RealArray
from learnifold.errors import InputError
from learnifold.lattice.files.text import line_error

# Carbon's longest bond is 1.28 times its shortest, and a square's diagonal is 1.41 times its side.
BOND_RANGE, WIDEST_RANGE = 1.3, 1.38
# Distance over the sum of the radii, in Å, of the shortest bond in any molecule and of the longest.
SHORTEST_BOND, LONGEST_BOND = 0.72, 1.15
# The nearest pair without a bond must be this much farther apart than the longest bond.
CLEAR_GAP = 1.1
# Separate molecules must be this much farther apart than the longest that a bond could be.
PIECES_APART = 1.3
# The cosine of 84°. Two atoms that span a wider angle at a third, nearer one are not bonded.
_WIDE_ANGLE = 0.1
_MOST_IMAGES = 1000


class Atoms(NamedTuple):
    """`cell` has the periodic vectors alone. `labels` and `lines` are for messages."""

    symbols: Sequence[str]
    positions: RealArray
    cell: RealArray
    labels: Sequence[str]
    lines: Sequence[int] | None

    def error(self, x: int, y: int, cause: str) -> InputError:
        """`cause` has {0} and {1} for the two atoms."""
        if self.lines is None:
            return InputError(cause.format(self.labels[x], self.labels[y]))
        return line_error(self.lines[x], cause.format("this atom", f"the one on line {self.lines[y]}"))


def find_bonds(atoms: Atoms, cutoff: float | None) -> IntArray:
    """Rows (x, y, the cell of y), from both ends. Without a `cutoff`, a doubtful pair is an error."""
    periods = np.linalg.norm(atoms.cell, axis=1)
    if len(atoms.positions) == 1 and not len(periods):
        return np.zeros((0, 2), dtype=np.int64)
    gaps, nearest = (column[:, 1] for column in KDTree(atoms.positions).query(atoms.positions, k=2))
    closest = min(gaps.min(), periods.min(initial=np.inf))
    radii = _radii(atoms.symbols)
    reach = max(2 * closest * radii.max() / radii.min(), 1.01 * (cutoff or 0))
    pairs, lengths = _pairs_within(atoms, reach or 1.0)
    x, y = pairs[:, 0], pairs[:, 1]
    if lengths.min() <= 1e-6 * max(np.ptp(atoms.positions), periods.max(initial=0)):
        first, second = sorted(pairs[lengths.argmin(), :2])
        raise atoms.error(second, first, "{0} lies on top of {1}.")
    if cutoff is not None:
        if lengths.min() > cutoff * (1 + 1e-12):
            raise InputError(
                f"lattice.cutoff={cutoff} leaves no bond: the nearest sites are {lengths.min():.4g} apart."
            )
        return pairs[lengths <= cutoff * (1 + 1e-12)]

    if np.ptp(radii):
        direct = ~_is_diagonal(atoms, pairs, lengths)
        pairs, lengths, x, y = pairs[direct], lengths[direct], x[direct], y[direct]
    bonded, doubtful = _judge(pairs, lengths, lengths / (radii[x] + radii[y]), len(radii))
    if lone := sorted(set(range(len(radii))) - set(x[bonded])):
        ends, length = [lone[0], nearest[lone[0]]], gaps[lone[0]]
    elif doubtful.any():
        pair = np.where(doubtful, lengths, np.inf).argmin()
        ends, length = sorted(pairs[pair, :2]), lengths[pair]
    else:
        return pairs[bonded]
    raise atoms.error(
        ends[0],
        ends[1],
        f"is {{0}} bonded to {{1}}? They are {length:.4g} apart, and the bonds so far are "
        f"{lengths.min():.4g} to {lengths[bonded].max():.4g} long. Set lattice.cutoff to a distance above "
        f"the longest bond, or choose the sites with lattice.elements.",
    )


def _judge(
    pairs: IntArray, lengths: RealArray, reduced: RealArray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Which pairs are bonded, and which leave a doubt. `reduced` is their length over the summed radii."""
    shortest = reduced.min()
    limit = BOND_RANGE * shortest
    in_angstrom = SHORTEST_BOND <= shortest <= LONGEST_BOND
    if in_angstrom:
        limit = min(max(limit, LONGEST_BOND), WIDEST_RANGE * shortest)
    bonded, nearest = reduced <= limit, lengths <= BOND_RANGE * lengths.min()
    x, y = pairs[:, 0], pairs[:, 1]
    if not in_angstrom:  # In a model lattice the elements may be mere names.
        is_regular = not (nearest != (lengths <= 1.01 * lengths.min())).any()
        if is_regular and not _pieces(pairs[nearest], count).any():
            return nearest, np.zeros_like(nearest)
    pieces = _pieces(pairs[bonded], count)
    clear = np.where(pieces[x] == pieces[y], CLEAR_GAP * reduced[bonded].max(), PIECES_APART * limit)
    doubtful = ~bonded & (reduced < clear)
    return bonded, doubtful if in_angstrom else doubtful | (bonded != nearest)


def _pieces(bonds: IntArray, count: int) -> IntArray:
    matrix = coo_array((np.ones(len(bonds)), (bonds[:, 0], bonds[:, 1])), shape=(count, count))
    return connected_components(matrix, directed=False)[1]


def _is_diagonal(atoms: Atoms, pairs: IntArray, lengths: RealArray) -> np.ndarray:
    """Which pairs lie across a corner, like the Na in a square of NaCl, which their radii would bond."""
    vectors = atoms.positions[pairs[:, 1]] - atoms.positions[pairs[:, 0]] + pairs[:, 2:] @ atoms.cell
    found = np.zeros(len(pairs), dtype=bool)
    for own in np.split(np.argsort(pairs[:, 0]), np.cumsum(np.bincount(pairs[:, 0]))):
        # The sides of the triangle of this atom, a corner (row) and a partner (column).
        a, b, c = lengths[own, None], cdist(vectors[own], vectors[own]), lengths[own]
        found[own] = ((a < c) & (b < c) & (a**2 + b**2 - c**2 < 2 * _WIDE_ANGLE * a * b)).any(axis=0)
    return found


def _radii(symbols: Sequence[str]) -> RealArray:
    """In Å, from Cordero et al., Dalton Trans. 2008, 2832. Where a symbol is no element, all are carbon's."""
    numbers = [atomic_numbers.get("H" if symbol == "D" else symbol, 0) for symbol in symbols]
    return covalent_radii[numbers if all(numbers) else [6] * len(numbers)]


def _pairs_within(atoms: Atoms, reach: float) -> tuple[IntArray, RealArray]:
    periodic = len(atoms.cell)
    positions, box = atoms.positions - atoms.positions.min(axis=0), np.zeros((3, 3))
    if periodic:
        box[:periodic] = atoms.cell
        images = np.prod(1 + 2 * reach * np.linalg.norm(np.linalg.pinv(atoms.cell), axis=0))
        if np.linalg.matrix_rank(atoms.cell) < periodic:
            raise InputError("the cell vectors are not independent.")
        if images > _MOST_IMAGES:
            raise InputError(f"the cell is too thin to look for bonds up to a length of {reach:.4g}.")
    else:
        np.fill_diagonal(box, positions.max(axis=0) + reach)
    scale = 3 / reach  # ASE's bins are at least 3 wide.
    x, y, steps, lengths = primitive_neighbor_list(
        "ijSd", np.arange(3) < periodic, complete_cell(scale * box), scale * positions, 3.0, max_nbins=10_000
    )
    return np.column_stack([x, y, steps[:, :periodic]]).astype(np.int64), lengths / scale
