"""XYZ coordinates: a count, a title, then an element and x, y, z on each row.

People type these files and save them from spreadsheets, which ASE's strict reader refuses.
"""

import re

import numpy as np

from learnifold.arrays import RealArray
from learnifold.errors import InputError
from learnifold.lattice.files.cells import numbers
from learnifold.lattice.files.chemistry import read_with_ase
from learnifold.lattice.files.structure import DUMMY, Structure, element_symbol
from learnifold.lattice.files.tables import Row, read_table, shown
from learnifold.lattice.files.text import line_error

_CELL_ROW = re.compile(r"tv\d?|vec\d|lattice_?vec(tor)?\d?", re.IGNORECASE)
_OTHER_COLUMNS = re.compile(r"""\bProperties\s*=\s*["']?(?!species:S:1:pos:R:3)\w+:[SRIL]:""")
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"


def read_xyz(text: str) -> Structure:
    if _OTHER_COLUMNS.search(text):
        return read_with_ase(text, "extxyz")
    table = read_table(text)

    def points(rows: list[Row]) -> RealArray:
        cells = [cell for row in rows for cell in row[:4][-3:]]
        return np.reshape(numbers(cells, "a coordinate", decimal_comma=table.decimal_comma), (-1, 3))

    vectors = [row for row in table.rows if len(row) >= 4 and _CELL_ROW.fullmatch(row[0].text)]
    atoms = _atom_rows([row for row in table.rows if row not in vectors[:3]], len(vectors))
    if len(vectors) > 3:
        raise line_error(vectors[3][0].line, "this is a fourth cell vector.")
    symbols = [element_symbol(row[0].text) if len(row) > 3 else DUMMY for row in atoms]
    cell = points(vectors) if vectors else _cell_in_title(text)
    return Structure(symbols, points(atoms), cell[cell.any(axis=1)], [row[0].line for row in atoms])


def _cell_in_title(text: str) -> RealArray:
    """The periodic vectors, from extended XYZ's `Lattice` and `pbc`, or sisl's `cell` and `nsc`."""

    def values(key: str, value: str, counts: tuple[int, ...]) -> list[str]:
        entry = re.search(
            rf"""\b(?:{key}) *=((?:[ \t,"'\[\]{{}}]*(?:{value})(?![\w.]))+)""", text, re.IGNORECASE
        )
        found = re.findall(value, entry[1], re.IGNORECASE) if entry else []
        if entry and len(found) not in counts:
            line = text.count("\n", 0, entry.start()) + 1
            raise line_error(line, f"{entry[0].split('=')[0]}= needs {counts[-1]} values, not {len(found)}.")
        return found

    # A title may well say lattice=1.42.
    vectors = values("lattice|cell", _NUMBER, (1, 9))
    flags = [word[0].upper() in "T1" for word in values("pbc", "true|false|[tf01]", (1, 3))]
    periodic = np.broadcast_to(flags or True, 3) & (
        np.array(values("nsc", r"\d+", (3,)) or 3, dtype=float) > 1
    )
    if len(vectors) == 9:
        cell = np.reshape(vectors, (3, 3)).astype(float)[periodic]
        if not np.isfinite(cell).all():
            raise InputError("a cell vector is not finite.")
        return cell
    if any(flags):
        raise InputError('the title has pbc=T but no cell. Give Lattice="..." with its 9 numbers.')
    return np.zeros((0, 3))


def _atom_rows(rows: list[Row], vectors: int) -> list[Row]:
    """Drops the count and the title, either of which may be missing, and checks the count.

    Some writers count their rows of cell `vectors` as atoms.
    """

    def is_atom(row: Row) -> bool:
        return len(row) >= 3 and all(cell.is_number for cell in row[:4][-3:])

    counts = [
        index for index, row in enumerate(rows[:3]) if len(row) == 1 and row[0].whole_number is not None
    ]
    if counts and not any(map(is_atom, rows[: counts[0]])):
        count_cell, rows = rows[counts[0]][0], rows[counts[0] + 1 :]
        count = count_cell.whole_number or 0
        is_spare = len(rows) == count + 1 or (vectors > 0 and len(rows) > 1 and not is_atom(rows[0]))
        if is_spare and rows[0][0].line == count_cell.line + 1 and is_atom(rows[-1]):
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
    if count_cell and len(rows) not in (count, count - vectors):
        raise line_error(count_cell.line, f"{count} atoms are announced, but {len(rows)} follow.")
    if not rows:
        raise InputError("the file has no atoms.")
    return rows
