"""XYZ coordinates: a count, a title, then an element and x, y, z on each row. Near atoms are bonded."""

import re
from collections.abc import Sequence

import numpy as np

from learnifold.arrays import RealArray
from learnifold.errors import InputError
from learnifold.lattice.files.cells import numbers
from learnifold.lattice.files.tables import Row, read_table, shown
from learnifold.lattice.files.text import line_error
from learnifold.lattice.geometry import Geometry, distances
from learnifold.lattice.limits import require_site_count

# Carbon's longest bond is 1.28 times its shortest, and a square's diagonal is 1.41 times its side.
BOND_RANGE = 1.3
# The nearest pair without a bond must be this much farther apart than the longest bond.
CLEAR_GAP = 1.1

_SYMBOLS = dict(enumerate("H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar".split(), start=1))  # noqa: SIM905


def read_xyz(text: str, name: str, cutoff: float | None, elements: str | Sequence[str] | None) -> Geometry:
    _refuse_periodic_cell(text)
    table = read_table(text)
    atoms = _atom_rows(table.rows)
    symbols = [_symbol(row[0].text) if len(row) > 3 else "X" for row in atoms]
    cells = [cell for row in atoms for cell in row[:4][-3:]]
    coordinates = np.reshape(numbers(cells, "a coordinate", decimal_comma=table.decimal_comma), (-1, 3))

    kept = _sites(symbols, elements)
    require_site_count(len(kept))
    lengths, lines = distances(coordinates[kept]), [atoms[atom][0].line for atom in kept]
    if len(kept) > 1 and lengths.min() <= 1e-6 * np.ptp(coordinates):
        x, y = np.unravel_index(lengths.argmin(), lengths.shape)
        raise line_error(lines[y], f"this atom lies on top of the one on line {lines[x]}.")
    bonded = _nearest_neighbours(lengths, lines) if cutoff is None else lengths <= cutoff * (1 + 1e-12)
    if len(kept) > 1 and not bonded.any():
        raise InputError(
            f"lattice.cutoff={cutoff} leaves no bond: the nearest sites are {lengths.min():.4g} apart."
        )
    return Geometry(
        bonded.astype(float), name, coordinates[kept], [f"{symbols[atom]}{atom + 1}" for atom in kept]
    )


def _refuse_periodic_cell(text: str) -> None:
    cell = re.search(r'\blattice\s*=\s*"', text, re.IGNORECASE)
    if cell and not re.search(r'\bpbc\s*=\s*"F\w* F\w* F\w*"', text, re.IGNORECASE):
        raise line_error(
            text.count("\n", 0, cell.start()) + 1,
            "this is a periodic cell, whose bonds across the boundary would be lost. Give an edge list, or "
            'set pbc="F F F" to read it as a molecule.',
        )


def _atom_rows(rows: list[Row]) -> list[Row]:
    """Drops the count and the title, either of which may be missing, and checks the count."""

    def is_atom(row: Row) -> bool:
        return len(row) >= 3 and all(cell.is_number for cell in row[:4][-3:])

    counts = [
        index for index, row in enumerate(rows[:3]) if len(row) == 1 and row[0].whole_number is not None
    ]
    if counts and not any(map(is_atom, rows[: counts[0]])):
        count_cell, rows = rows[counts[0]][0], rows[counts[0] + 1 :]
        count = count_cell.whole_number or 0
        if len(rows) == count + 1 and rows[0][0].line == count_cell.line + 1 and is_atom(rows[-1]):
            rows = rows[1:]
    else:
        count_cell = None
    while len(rows) > 1 and not is_atom(rows[0]) and sum(cell.is_number for cell in rows[0]) < 2:
        rows = rows[1:]
    for row in rows:
        if len(row) == 1 and row[0].is_number:
            raise line_error(row[0].line, "a second structure starts here. Keep one in the file.")
        if not is_atom(row) or (len(row) == 3) != (len(rows[0]) == 3):
            raise line_error(row[0].line, f"an atom is an element and three coordinates, not {shown(row)}.")
        if len(row) > 4 and len(row) != len(rows[0]):
            raise line_error(
                row[0].line, f"{shown(row)} has {len(row)} values; the first atom has {len(rows[0])}."
            )
    if count_cell and len(rows) != count:
        raise line_error(count_cell.line, f"{count} atoms are announced, but {len(rows)} follow.")
    return rows


def _symbol(text: str) -> str:
    """C for `C`, `c`, `C12` and `6`."""
    if text.isdecimal():
        return _SYMBOLS.get(int(text[:4]), f"Z{text}_")
    return (re.split(r"[\d_]", text)[0] or text).capitalize()


def _sites(symbols: list[str], elements: str | Sequence[str] | None) -> list[int]:
    present = set(symbols)
    if elements is None:
        wanted = present - {"H", "D"} or present
    else:
        listed = elements if isinstance(elements, list | tuple) else [elements]
        wanted = {_symbol(str(element)) for element in listed}
        if wanted - present:
            raise InputError(
                f"lattice.elements={elements}, but the file has only {', '.join(sorted(present))}."
            )
    return [atom for atom, symbol in enumerate(symbols) if symbol in wanted]


def _nearest_neighbours(lengths: RealArray, lines: list[int]) -> np.ndarray:
    """Bonds by the shortest distance, unless the distances leave a doubt."""
    bonded = np.isfinite(lengths) & (lengths <= BOND_RANGE * lengths.min())
    if len(lengths) == 1:
        return bonded
    longest, others = lengths[bonded].max(), np.where(bonded, np.inf, lengths)
    if others.min() >= CLEAR_GAP * longest:
        others[bonded.any(axis=1)] = np.inf
    if np.isfinite(others.min()):
        x, y = np.unravel_index(others.argmin(), others.shape)
        raise line_error(
            lines[x],
            f"is this atom bonded to the one on line {lines[y]}? They are {lengths[x, y]:.4g} apart, and the "
            f"bonds so far are {lengths.min():.4g} to {longest:.4g} long. "
            f"Set lattice.cutoff to a distance above the longest bond.",
        )
    return bonded
