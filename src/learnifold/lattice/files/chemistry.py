"""MOL and SDF, PDB, CIF and extended XYZ files, through ASE."""

import io
import re

import numpy as np
from ase.data import atomic_numbers

from learnifold.arrays import IntArray
from learnifold.errors import InputError
from learnifold.lattice.files.structure import DUMMY, Structure, element_symbol
from learnifold.lattice.files.text import library_reading, line_error, quoted

_NAMES = {"sdf": "MOL", "proteindatabank": "PDB", "cif": "CIF", "extxyz": "extended XYZ"}
_MOL_ATOM = re.compile(r"^((?: *-?\d+\.\d+){3} +)(\S{1,3})", re.MULTILINE)
_PDB_ATOM = re.compile(r"^(?:ATOM  |HETATM).*", re.MULTILINE)
# Isotopes of hydrogen, and MOL's marks for an attachment point or an unspecified group.
_STAND_INS = {"D": "H", "T": "H", "*": DUMMY, "R": DUMMY, "R#": DUMMY}


def read_mol(text: str) -> Structure:
    """A V2000 table. Its bonds are taken as listed, whatever their order, since it may be a mere drawing."""
    lines = text.split("\n")
    if len(re.findall(r"^M +END", text, re.MULTILINE)) > 1:
        raise InputError("the file holds several molecules. Keep one.")
    counts = next((index for index, line in enumerate(lines) if "V2000" in line[20:]), 3)
    table = _MOL_ATOM.sub(lambda row: f"{row[1]}{_known_to_ase(row[2]):3}", "\n".join(lines[counts:]))
    structure = read_with_ase("\n\n\n" + table, "sdf")
    notes = []
    if re.search(r"2D\b", "".join(lines[:counts][1:2])):
        notes.append("The file is marked 2D, so its positions are those of a drawing.")
    return structure._replace(bonds=_listed_bonds(lines, counts, len(structure.symbols)), notes=notes)


def read_pdb(text: str) -> Structure:
    """The cell counts only in the space group P 1. A cube of 1 Å is the format's sign for none."""
    structure = read_with_ase(_PDB_ATOM.sub(_with_element, text), "proteindatabank")
    box = re.search(r"^CRYST1.{48}(.{0,12})", text, re.MULTILINE)
    in_p1 = box is not None and box[1].replace(" ", "") in ("", "P1")
    is_periodic = in_p1 and not np.allclose(np.linalg.norm(structure.cell, axis=1), 1)
    return structure if is_periodic else structure._replace(cell=np.zeros((0, 3)))


def read_cif(text: str) -> Structure:
    """The whole cell, with all that the symmetry operations make of the listed atoms."""
    return read_with_ase(text, "cif")


def read_with_ase(text: str, format: str) -> Structure:
    import ase.io

    with library_reading(_NAMES[format]) as notes:
        found = [atoms for atoms in ase.io.read(io.StringIO(text), ":", format) if len(atoms)]
    if len(found) != 1:
        raise InputError(f"the file holds {len(found)} structures. It must hold one.")
    atoms = found[0]
    shares = [share for site in atoms.info.get("occupancy", {}).values() for share in site.values()]
    shares += list(atoms.arrays.get("occupancy", []))
    if any(isinstance(share, float) and 0 < share < 0.99 for share in shares):
        raise InputError("some sites are only partly occupied. Keep one arrangement of the atoms.")
    if not np.isfinite(atoms.positions).all() or not np.isfinite(atoms.cell.array).all():
        raise InputError("a coordinate is not a finite number.")
    cell = atoms.cell.array[atoms.pbc & atoms.cell.array.any(axis=1)]
    return Structure(atoms.get_chemical_symbols(), atoms.positions, cell, notes=notes)


def _known_to_ase(text: str) -> str:
    symbol = element_symbol(text)
    return _STAND_INS.get(symbol, symbol)


def _with_element(record: re.Match[str]) -> str:
    """Fills a PDB atom's element in from its name, where ` CA ` is a carbon and `CA  ` is calcium."""
    line = record[0].ljust(80)
    name, element = line[12:16], line[76:78].strip()
    if not element.isalpha():
        element = name.strip(" 0123456789'*")
        if element_symbol(element) != DUMMY:
            is_long_hydrogen = name[0] == "H" and name[3] != " "
            is_whole = name[0].isalpha() and element.capitalize() in atomic_numbers and not is_long_hydrogen
            element = element if is_whole else element[:1]
    return f"{line[:76]}{_known_to_ase(element):>2}{line[78:]}"


def _listed_bonds(lines: list[str], counts: int, atoms: int) -> IntArray:
    """ASE skips this block. Its fields are three characters wide."""
    announced = lines[counts][:3].strip(), lines[counts][3:6].strip()
    if announced[0] != str(atoms) or not announced[1].isdecimal():
        raise line_error(counts + 1, f"{quoted(lines[counts])} does not count this file's atoms and bonds.")
    first, pairs = counts + 1 + atoms, []
    for index in range(first, first + int(announced[1])):
        line = lines[index] if index < len(lines) else ""
        ends = [int(field) if field.strip().isdecimal() else 0 for field in (line[:3], line[3:6])]
        if not 1 <= min(ends) < max(ends) <= atoms:
            raise line_error(index + 1, f"a bond joins two of the {atoms} atoms; this is {quoted(line)}.")
        pairs.append(ends)
    return np.array(pairs, dtype=np.int64).reshape(-1, 2) - 1
