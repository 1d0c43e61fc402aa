"""From atoms to a lattice: which of them are sites, and how their cell repeats."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from ase.data import chemical_symbols

from learnifold.arrays import IntArray, RealArray
from learnifold.errors import InputError
from learnifold.lattice.crystals import crystal_title
from learnifold.lattice.description import counted
from learnifold.lattice.files.bonding import Atoms, find_bonds
from learnifold.lattice.geometry import Geometry
from learnifold.lattice.limits import require_site_count
from learnifold.lattice.tiling import Crystal
from learnifold.settings.lattice import LatticeSettings

DUMMY = "X"
# Dummy and ghost atoms, as Gaussian, MOPAC, ORCA, Psi4, NWChem, PySCF, SIESTA and Sybyl write them.
_GHOST = re.compile(
    r"(x+|du|da|gh|lp|ep|q)([\d_(:-].*)?|(bq|ghost|@).*|.+[-_](bq|ghost|g)|.+:|0+|-\d+", re.IGNORECASE
)


class Structure(NamedTuple):
    """What a structure file holds.

    Attributes:
        cell: [d, 3], the vectors along which it is periodic.
        lines: The line of each atom, if known.
        bonds: [k, 2], pairs of atoms, if the file lists its bonds.
    """

    symbols: Sequence[str]
    positions: RealArray
    cell: RealArray = np.zeros((0, 3))
    lines: Sequence[int] | None = None
    bonds: IntArray | None = None
    notes: Sequence[str] = ()


def element_symbol(text: str) -> str:
    """C for `C`, `c`, `C12` and `6`, and `DUMMY` for whatever has no nucleus."""
    if _GHOST.fullmatch(text):
        return DUMMY
    if text.isdecimal():
        return chemical_symbols[number] if (number := int(text[-4:])) < len(chemical_symbols) else f"Z{text}_"
    return (re.split(r"[\d_(-]", text)[0] or text).capitalize()


def structure_geometry(structure: Structure, name: str, settings: LatticeSettings) -> Geometry:
    """Bonds have hopping 1. A cell vector counts only if a bond crosses the boundary along it."""
    kept = _sites(structure.symbols, settings.elements)
    require_site_count(len(kept))
    symbols, positions = [structure.symbols[atom] for atom in kept], structure.positions[kept]
    labels = [f"{symbol}{atom + 1}" for symbol, atom in zip(symbols, kept, strict=True)]
    notes = [*structure.notes]
    if DUMMY not in symbols and (dummies := structure.symbols.count(DUMMY)):
        notes.append(f"Left out {counted(dummies, 'dummy or ghost atom')}.")
    if (strangers := set(symbols) - {*chemical_symbols, "D"}) and strangers != set(symbols):
        names = ", ".join(sorted(strangers))
        notes.append(f"Kept {names} among the sites, though no element. lattice.elements chooses the sites.")

    if structure.bonds is not None and settings.cutoff is None:
        bonds = np.searchsorted(kept, structure.bonds[np.isin(structure.bonds, kept).all(axis=1)])
    else:
        lines = None if structure.lines is None else [structure.lines[atom] for atom in kept]
        bonds = find_bonds(Atoms(symbols, positions, structure.cell, labels, lines), settings.cutoff)
    crossed = bonds[:, 2:].any(axis=0)
    if not crossed.any():
        if len(structure.cell):
            notes.append("No bond crosses the boundary of the file's cell, so this is a molecule.")
        hopping = np.zeros((len(kept), len(kept)))
        hopping[bonds[:, 0], bonds[:, 1]] = hopping[bonds[:, 1], bonds[:, 0]] = 1
        is_placed = positions.any() or len(kept) == 1
        return Geometry(hopping, name, positions if is_placed else None, labels, notes=notes)

    size, boundary = 1 if settings.size is None else settings.size, settings.boundary or "periodic"
    crystal = Crystal(
        structure.cell[crossed], positions, bonds[:, np.r_[True, True, crossed]], size, boundary
    )
    if settings.size is None:
        vectors = counted(int(crossed.sum()), "cell vector")
        notes.append(f"The file is periodic along {vectors}. This is one cell; lattice.size repeats it.")
    if settings.size is not None or settings.boundary is not None:
        name = crystal_title(name, crystal)
    if crystal.nx > len(kept):
        sites = zip(crystal.sublattices, crystal.cells, strict=True)
        labels = ["_".join([labels[site], *map(str, cell)]) for site, cell in sites]
    return Geometry(crystal.hopping(), name, crystal.coordinates, labels, crystal, notes=notes)


def _sites(symbols: Sequence[str], elements: str | Sequence[str] | None) -> list[int]:
    present = set(symbols)
    if elements is None:
        wanted = present - {DUMMY, "H", "D"} or present - {DUMMY} or present
    else:
        listed = elements if isinstance(elements, list | tuple) else [elements]
        wanted = {element_symbol(str(element)) for element in listed}
        if wanted - present:
            raise InputError(
                f"lattice.elements={elements}, but the file has only {', '.join(sorted(present))}."
            )
    return [atom for atom, symbol in enumerate(symbols) if symbol in wanted]
