"""Chooses the reader for a lattice file."""

import re
from pathlib import Path

from learnifold.errors import InputError
from learnifold.lattice.checks import checked_hopping
from learnifold.lattice.files.edges import read_edges
from learnifold.lattice.files.isle import read_isle
from learnifold.lattice.files.matrix import read_matrix
from learnifold.lattice.files.text import reading
from learnifold.lattice.files.xyz import read_xyz
from learnifold.lattice.geometry import Geometry
from learnifold.settings.lattice import LatticeSettings

_ENDINGS = {".yml": "isle", ".yaml": "isle", ".xyz": "xyz", ".extxyz": "xyz"}


def read_lattice_file(settings: LatticeSettings) -> Geometry:
    path = Path(str(settings.path))
    with reading(path, settings.encoding) as text:
        kind = settings.format or _recognise(path, text)
        if kind == "xyz":
            return read_xyz(text, path.stem, settings.cutoff, settings.elements)
        if settings.cutoff is not None or settings.elements is not None:
            raise InputError(
                "lattice.cutoff and lattice.elements apply only to XYZ files (lattice.format=xyz)."
            )
        if kind == "isle":
            return read_isle(text, path.stem)
        if kind == "edges":
            return read_edges(text, path.stem, may_be_matrix=settings.format is None)
        matrix, labels = read_matrix(text)
        return Geometry(
            checked_hopping(matrix), path.stem, labels=[cell.text for cell in labels] if labels else None
        )


def _recognise(path: Path, text: str) -> str:
    """By any ending, since editors save `benzene.xyz` as `benzene.xyz.txt`; failing that, by Isle's keys."""
    for ending in reversed(path.suffixes):
        if ending.lower() in _ENDINGS:
            return _ENDINGS[ending.lower()]
    return "isle" if re.search(r"^(!lattice|adjacency *:)", text, re.MULTILINE) else "edges"
