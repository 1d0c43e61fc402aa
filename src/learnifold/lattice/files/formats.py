"""Hands a lattice file to the reader of its format."""

from pathlib import Path

from learnifold.errors import InputError
from learnifold.lattice.checks import checked_hopping
from learnifold.lattice.files.arrays import is_npy, read_matrix_market, read_npy
from learnifold.lattice.files.edges import read_edges
from learnifold.lattice.files.isle import read_isle
from learnifold.lattice.files.matrix import read_matrix
from learnifold.lattice.files.recognition import recognise, unknown_format
from learnifold.lattice.files.text import about, read_text
from learnifold.lattice.geometry import Geometry
from learnifold.settings.lattice import STRUCTURE_FORMATS, LatticeSettings


def read_lattice_file(settings: LatticeSettings) -> Geometry:
    path = Path(str(settings.path))
    with about(path):
        if is_npy(path):
            kind: str | None = "npy"
            geometry = Geometry(checked_hopping(read_npy(path)), path.stem)
        else:
            text = read_text(path, settings.encoding)
            kind = settings.format or recognise(path, text)
            geometry = _parse(text, kind, path.stem, settings)
        if kind not in STRUCTURE_FORMATS and (settings.cutoff, settings.elements) != (None, None):
            raise InputError("lattice.cutoff and lattice.elements apply only to XYZ, MOL, PDB and CIF files.")
        if geometry.crystal is None and (settings.size is not None or settings.boundary is not None):
            raise InputError("lattice.size and lattice.boundary apply only to a file with a periodic cell.")
    return geometry


def _parse(text: str, kind: str | None, name: str, settings: LatticeSettings) -> Geometry:
    """ASE and networkx are slow to import, so their readers wait until they are needed."""
    if kind in STRUCTURE_FORMATS:
        from learnifold.lattice.files.chemistry import read_cif, read_mol, read_pdb
        from learnifold.lattice.files.structure import structure_geometry
        from learnifold.lattice.files.xyz import read_xyz

        readers = {"xyz": read_xyz, "mol": read_mol, "pdb": read_pdb, "cif": read_cif}
        return structure_geometry(readers[kind](text), name, settings)
    match kind:
        case "graphml":
            from learnifold.lattice.files.graphs import read_graphml

            return read_graphml(text, name)
        case "isle":
            return read_isle(text, name)
        case "mtx":
            return Geometry(checked_hopping(read_matrix_market(text)), name)
        case "matrix":
            matrix, labels = read_matrix(text)
            names = [cell.text for cell in labels] if labels else None
            return Geometry(checked_hopping(matrix), name, labels=names)
        case "edges":
            return read_edges(text, name, is_stated=settings.format is not None)
        case "npy":
            raise InputError("this is text, and not what numpy.save writes.")
    try:
        return read_edges(text, name, is_stated=False, has_titles=False)
    except InputError as cause:
        raise unknown_format(cause) from None
